import { fileNameIn } from '../../../bundles/http/file-name.js';

test.each([
  ['attachment; filename=a.pdf', 'a.pdf'],
  ['inline;FILENAME="a; \\"b\\".pdf"; size=3', 'a; "b".pdf'],
  ['filename=my report.pdf', 'my report.pdf'],
  [`attachment; filename*=iso-8859-1'de'M%E4rz.txt; filename=x`, 'März.txt'],
  [Buffer.from('attachment; filename="€.txt"').toString('latin1'), '€.txt'],
  ['attachment; filename="C:\\\\tmp\\\\a.txt"', 'a.txt'],
  [`attachment; filename*=UTF-8''a%E2%80%AEfdp%0A.exe`, 'afdp.exe'],
  ['attachment; filename=".."', ''],
  ['attachment', ''],
])('%s names the file %j', (header, name) => expect(fileNameIn(header)).toBe(name));
