export const WSDL = 'http://schemas.xmlsoap.org/wsdl/';
export const XSD = 'http://www.w3.org/2001/XMLSchema';
export const XML = 'http://www.w3.org/XML/1998/namespace';

/** By SOAP version: the namespace of its binding in a WSDL, and that of its envelope. */
export const SOAP = {
  '1.1': { binding: 'http://schemas.xmlsoap.org/wsdl/soap/', envelope: 'http://schemas.xmlsoap.org/soap/envelope/' },
  '1.2': { binding: 'http://schemas.xmlsoap.org/wsdl/soap12/', envelope: 'http://www.w3.org/2003/05/soap-envelope' },
} as const;
export type SoapVersion = keyof typeof SOAP;

/** WS-Addressing as the W3C has it, and the earlier form that older .NET services use. */
export const ADDRESSING = 'http://www.w3.org/2005/08/addressing';
export const OLDER_ADDRESSING = 'http://schemas.xmlsoap.org/ws/2004/08/addressing';
