import { createHash } from 'node:crypto';
import type { ISignatureEngine, SignatureSubject, SignatureVerdict, SignerRequest } from '../engine.js';
import { refuse } from '../refusal.js';
import { hashOf } from '../signformat/parameters.js';

/** ClickWrap. Its proof is a digest that anyone can recompute. */
export class DigestEngine implements ISignatureEngine {
  identify({ user }: SignerRequest): string {
    return user.id;
  }

  sign({ parameters, message }: SignatureSubject): Buffer {
    return createHash(hashOf(parameters)).update(message).digest();
  }

  verify(request: SignatureSubject & { proof: Uint8Array }): SignatureVerdict {
    return this.sign(request).equals(request.proof)
      ? { result: 'valid', reason: 'The digest matches. Anyone can make one, so it does not prove who signed.' }
      : { result: 'invalid', reason: 'The stored digest does not match the signature.' };
  }
}

/** signaturePad: ClickWrap, with handwriting that the caller has captured. */
export class PadEngine extends DigestEngine {
  override identify(request: SignerRequest): string {
    if (request.strokes.length === 0)
      refuse('signaturePad needs handwriting. Give "strokes": rows of stroke, x, y and t.');
    return super.identify(request);
  }
}
