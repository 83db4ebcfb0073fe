// The contract for engines in other bundles. It imports nothing, so that a vendor can copy it; members are only added.

/** A signformat's parameters by their documented names, with defaults filled in. */
export type SignatureParameters = Readonly<Record<string, string>>;

export interface SignatureAnswer {
  readonly number: number;
  readonly text: string;
}

/** One point of handwriting. */
export interface SignatureStroke {
  readonly stroke: number;
  readonly x: number;
  readonly y: number;
  readonly t: number;
}

/** Who is about to sign. The dialog's acceptance, echo and read-only answers have been checked. */
export interface SignerRequest {
  readonly parameters: SignatureParameters;
  readonly user: { readonly id: string; readonly email?: string; readonly groups: readonly string[] };
  /** Without the secret ones. */
  readonly answers: readonly SignatureAnswer[];
  readonly strokes: readonly SignatureStroke[];
}

/** What a proof is made over. */
export interface SignatureSubject {
  readonly parameters: SignatureParameters;
  readonly signer: string;
  /** Holds the form's digest and every stored field. The proof must cover all of these bytes. */
  readonly message: Uint8Array;
  /** Random, and stored with the signature. */
  readonly salt: Uint8Array;
  /** When signing, the secret answers joined; when verifying, what the caller supplied. Never store or log it. */
  readonly secret?: string;
}

export interface SignatureVerdict {
  /** `unsupported` is for a proof that the engine cannot judge. */
  readonly result: 'valid' | 'invalid' | 'unsupported';
  /** The proof shows that `signer` made it. Never true on the strength of a secret from the caller. */
  readonly authenticated?: boolean;
  /** Its certificate leads to a trust anchor. */
  readonly trusted?: boolean;
  /** Whole sentences, for the caller. */
  readonly reason: string;
}

/**
 * Makes and checks proofs. The component's property `signature.engine` is the `engine` that it serves.
 * To refuse, throw the SDK's `InvalidInputError`.
 */
export interface ISignatureEngine {
  /** The signer's name. It is written into the form before that is hashed. */
  identify(request: SignerRequest): string | PromiseLike<string>;
  sign(request: SignerRequest & SignatureSubject): Uint8Array | PromiseLike<Uint8Array>;
  /** Asked only if the signed content is unchanged. */
  verify(request: SignatureSubject & { readonly proof: Uint8Array }): SignatureVerdict | PromiseLike<SignatureVerdict>;
}
