<?xml version="1.0" encoding="UTF-8"?>
<!-- To change this list, copy the block to extensions/100Custom.xml and edit it there. -->
<formatting-templates>
  <formatting-template comment="Currency" template="$ ###,###,###.##" />
  <formatting-template comment="Currency" template="###,###,###.## €" />
  <formatting-template comment="Currency" template="€ ###,###,###.##" />
  <formatting-template comment="Integer" template="###,###,###" />
  <formatting-template comment="Decimal" template="###,###,###.##" />
  <formatting-template comment="US phone" template="(###) 000-0000" />
  <formatting-template comment="US SSN" template="000-00-0000" />
</formatting-templates>
