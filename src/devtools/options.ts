import { oneOf, type Readers, readOptions, rejectOption } from '../common/options.js';

/** The options of a panel that floats above the page. */
export interface DevtoolsOptions {
  /**
   * The corner of the window that the panel floats in. The default leaves the bottom right to TanStack Query's button.
   *
   * @default 'bottom-left'
   */
  position?: 'top-left' | 'top-right' | 'bottom-left' | 'bottom-right' | undefined;
}

type Corner = NonNullable<DevtoolsOptions['position']>;

const READERS: Readers<{ position: Corner }> = {
  position: oneOf('top-left', 'top-right', 'bottom-left', 'bottom-right'),
};

/** By shape, as an element of another frame is no instance of this one's `Element`. */
export const isElement = (value: unknown): value is Element | ShadowRoot =>
  !!(value as Element | undefined)?.ownerDocument;

export function readCorner(options: unknown): Corner {
  // A NodeList or a promise has no keys of its own, so it would pass for empty options.
  if (Object.prototype.toString.call(options) !== '[object Object]')
    rejectOption('the second argument', 'an element or an object of options', options);
  return readOptions(READERS, options, 'options').position ?? 'bottom-left';
}
