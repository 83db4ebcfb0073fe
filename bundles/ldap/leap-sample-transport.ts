import type { Awaitable, IServiceTransport, ServiceCall, ServiceResult, TransportMetadata } from 'plugbay/sdk';

/** The LDAP transport under the id that Leap's manual uses. */
export class LeapSampleTransport implements IServiceTransport {
  /** Set by the host. */
  ldap!: IServiceTransport;

  getId(): string {
    return 'com.mycompany.services.SampleLDAPServiceTransport.id';
  }

  getMetadata(): TransportMetadata {
    return this.ldap.getMetadata?.() ?? {};
  }

  run(call: ServiceCall): Awaitable<ServiceResult> {
    return this.ldap.run(call);
  }
}
