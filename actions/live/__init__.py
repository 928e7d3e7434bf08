"""The live view's measuring: what an action would record, made again and again and not kept."""
