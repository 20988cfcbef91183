import * as linguist from 'linguist-languages';

const COLOURS = new Map<string, string>(
  Object.values(linguist).flatMap((language) =>
    'color' in language ? [[language.name, language.color] as const] : [],
  ),
);

export const colourOf = (language: string): string => COLOURS.get(language) ?? '#8b949e';
