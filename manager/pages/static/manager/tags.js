export const tagsIn = (input) => input.value.toLowerCase().split(/[\s,]+/).filter(Boolean);
