/** Taken from linguist-languages at build time, in vite.config.ts. */
declare const LANGUAGE_COLOURS: [language: string, colour: string][];

const COLOURS = new Map(LANGUAGE_COLOURS);

export const colourOf = (language: string): string => COLOURS.get(language) ?? '#8b949e';
