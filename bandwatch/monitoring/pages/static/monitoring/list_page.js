import { enableList } from "./lists.js";

enableList();
