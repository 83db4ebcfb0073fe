import { refusal, services } from './services.js';

async function describeFormat(settings) {
  const { parameters } = await services().run('describe', { signformat: `application/vnd.xfdl${settings}` });
  return Object.fromEntries(parameters.map(({ name, value }) => [name, value]));
}

const always = { cval: 'on', delete: 'on', layoutoverlaptest: 'optional' };

test.each([
  ['', { engine: 'Generic RSA', verifier: 'Basic', hashalg: 'sha1', csptype: 'rsa_full' }],
  [
    ' ;\n ENGINE = clickwrap ;HashAlg="MD5"; echotext=" a; b=c " ;',
    { engine: 'ClickWrap', layoutoverlaptest: 'none', hashalg: 'md5', echoText: ' a; b=c ' },
  ],
  [
    '; engine=CryptoAPI; csp="A v1.0"; csptype=13; verifier=dodj12; delete=OFF',
    { engine: 'CryptoAPI', csp: 'A v1.0', csptype: 'dss_dh', verifier: 'DODJ12', hashalg: 'sha1', delete: 'off' },
  ],
  [
    '; engine=signaturePad; tsp=topaz; penColor="Light Blue"; backgroundColor=0,0,255',
    { engine: 'signaturePad', hashalg: 'sha1', TSP: 'Topaz', penColor: 'Light Blue', backgroundColor: '0,0,255' },
  ],
  ['; engine=Silanis', { engine: 'Silanis', verifier: 'Basic', lock: 'on' }],
])('the signformat %j is described with its defaults', async (settings, parameters) => {
  expect(await describeFormat(settings)).toEqual({ ...always, ...parameters });
});

const hmac = '; engine=HMAC-ClickWrap; HMACsigner=answer1';

test.each([
  ['x; engine=ClickWrap', /MIME type/],
  ['; engine=Quill', /engine "Quill" is unknown/],
  ['; colour=red', /"colour" is unknown/],
  ['; cval=on; CVAL=off', /CVAL twice/],
  ['; cval=maybe', /cval is "maybe"/],
  ['; csp="open', /malformed at the parameter "csp"/],
  ['; cval=on delete=off', /malformed at the parameter "cval"/],
  ['; hashalg=', /malformed at the parameter "hashalg"/],
  ['; lock=off', /lock does not apply to Generic RSA/],
  ['; engine=Netscape; csp=x', /csp does not apply/],
  ['; engine=ClickWrap; readonly=answer1', /readonly does not apply/],
  ['; engine=ClickWrap; question6Text=x', /"question6Text" is unknown/],
  ['; engine=Entrust; hashalg=sha256', /hashalg is "sha256"/],
  ['; engine=signaturePad; penColor=0,0,256', /penColor/],
  ['; engine=signaturePad; penColor=plaid', /penColor/],
  [hmac, /needs the parameter HMACSecret/],
  [`${hmac}; HMACSecret=answer9`, /HMACSecret is "answer9"/],
  [`${hmac}; HMACSecret=answer1`, /HMACsigner would store it/],
  [`${hmac}; HMACSecret=answer2; answer2Text=x`, /answer2Text would store it/],
])('the signformat %j is refused', async (settings, message) => {
  await expect(describeFormat(settings)).rejects.toMatchObject(refusal(message));
});
