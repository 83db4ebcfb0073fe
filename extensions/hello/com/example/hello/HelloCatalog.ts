import { AbstractServiceCatalog, type IServiceDescription, type IServiceDescriptionBuilderFactory } from 'plugbay/sdk';

/** Says which services there are, with their inputs and outputs. */
export class HelloCatalog extends AbstractServiceCatalog {
  private factory!: IServiceDescriptionBuilderFactory;
  private descriptions: IServiceDescription[] = [];

  /** The host calls this before `activate`, as OSGI-INF/catalog.xml asks. */
  setBuilderFactory(factory: IServiceDescriptionBuilderFactory): void {
    this.factory = factory;
  }

  activate(): void {
    const builder = this.factory.newDescriptionBuilder();
    const inputs = builder.newBindingBuilder();
    const name = inputs.newParameterBuilder().setId('name').setName('en', 'Name').setMandatory(true);
    const outputs = builder.newBindingBuilder();
    const greeting = outputs.newParameterBuilder().setId('greeting').setName('en', 'Greeting');
    builder
      .setId('hello')
      .setTransportId('com.example.hello')
      .setEffect('read')
      .setDefaultLocale('en')
      .setName('en', 'Hello')
      .setName('de', 'Hallo')
      .setDescription('en', "Greets someone in the caller's language.")
      .setDescription('de', 'Grüßt jemanden in der Sprache des Aufrufers.')
      .setInbound(inputs.addParameter(name.getServiceParameter()).getServiceBinding())
      .setOutbound(outputs.addParameter(greeting.getServiceParameter()).getServiceBinding());
    this.descriptions = [builder.getServiceDescription()];
  }

  getGroupId(): string {
    return 'my-services';
  }

  getServiceDescriptions(): IServiceDescription[] {
    return this.descriptions;
  }
}
