// Loaded into a process, this puts its clock ahead by the milliseconds that the file CLOCK_SHIFT_FILE holds.
import fs from 'node:fs';

const RealDate = Date;
const now = () => RealDate.now() + Number(fs.readFileSync(process.env.CLOCK_SHIFT_FILE, 'utf8'));

globalThis.Date = new Proxy(RealDate, {
  construct: (_, values) => new RealDate(...(values.length > 0 ? values : [now()])),
  get: (_, key) => (key === 'now' ? now : RealDate[key]),
});
