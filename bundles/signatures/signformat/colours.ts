/** The X11 and CSS colour names, less the words that only make a known colour lighter or darker. */
const NAMES = `aliceblue antiquewhite aqua aquamarine azure beige bisque black blanchedalmond blue blueviolet brown
  burlywood cadetblue chartreuse chocolate coral cornflowerblue cornsilk crimson cyan dodgerblue firebrick floralwhite
  forestgreen fuchsia gainsboro ghostwhite gold goldenrod goldenrodyellow gray green greenyellow honeydew hotpink indianred
  indigo ivory khaki lavender lavenderblush lawngreen lemonchiffon lime limegreen linen magenta maroon midnightblue
  mintcream mistyrose moccasin navajowhite navy navyblue oldlace olive olivedrab olivegreen orange orangered orchid
  papayawhip peachpuff peru pink plum powderblue purple rebeccapurple red rosybrown royalblue saddlebrown salmon
  sandybrown seagreen seashell sienna silver skyblue slateblue slategray snow springgreen steelblue tan teal thistle
  tomato turquoise violet violetred wheat white whitesmoke yellow yellowgreen`;

export function isColour(text: string): boolean {
  const parts = text.split(',').map((part) => part.trim());
  if (parts.length === 3) return parts.every((part) => /^\d{1,3}$/.test(part) && Number(part) <= 255);
  const compact = text.toLowerCase().replaceAll(' ', '').replace('grey', 'gray');
  const [, name = '?'] = /^(?:light|dark|medium|pale|deep|dim)?([a-z]+)\d{0,3}$/.exec(compact) ?? [];
  return NAMES.split(/\s+/).includes(name);
}
