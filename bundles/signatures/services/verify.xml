<?xml version="1.0" encoding="UTF-8"?>
<serviceDescription>
  <id>signatures.verify</id>
  <transportId>plugbay.signatures</transportId>
  <effect>read</effect>
  <name>Verify signatures</name>
  <description>Checks every signature in an XFDL form, and says whether it holds and whether it proves who signed.</description>
  <inbound>
    <parameters>
      <parameter>
        <id>form</id>
        <name>Form</name>
        <description>The whole XFDL form, as text.</description>
        <mandatory>true</mandatory>
      </parameter>
      <parameter>
        <id>secret</id>
        <name>Secret</name>
        <description>For HMAC-ClickWrap: the secret answers, joined with nothing between. Leave it out to use the signer's secret as the server holds it.</description>
        <secret>true</secret>
      </parameter>
    </parameters>
  </inbound>
  <outbound>
    <parameters>
      <parameter>
        <id>signatures</id>
        <name>Signatures</name>
        <description>One row for each, in the form's order.</description>
        <type>LIST</type>
        <parameters>
          <parameter>
            <id>sid</id>
            <name>Signature</name>
            <description>The sid of the signature item.</description>
          </parameter>
          <parameter>
            <id>signer</id>
            <name>Signer</name>
            <description>Who it names. Rely on it only if it is authenticated.</description>
          </parameter>
          <parameter>
            <id>engine</id>
            <name>Engine</name>
            <description>The engine that it names.</description>
          </parameter>
          <parameter>
            <id>result</id>
            <name>Result</name>
            <description>valid, invalid or unsupported.</description>
            <choices>
              <choice value="valid">Valid</choice>
              <choice value="invalid" tone="bad">Invalid signature</choice>
              <choice value="unsupported" tone="warn">Unchecked signature</choice>
            </choices>
          </parameter>
          <parameter>
            <id>authenticated</id>
            <name>Authenticated</name>
            <description>Whether it proves who signed.</description>
            <type>BOOLEAN</type>
          </parameter>
          <parameter>
            <id>trusted</id>
            <name>Trusted</name>
            <description>Whether its certificate leads to a trust anchor.</description>
            <type>BOOLEAN</type>
          </parameter>
          <parameter>
            <id>reason</id>
            <name>Reason</name>
            <description>Why, with any warnings.</description>
          </parameter>
        </parameters>
      </parameter>
    </parameters>
  </outbound>
</serviceDescription>
