import {
  AbstractServiceCatalog,
  type ComponentContext,
  type IServiceCatalogGroup,
  type IServiceDescription,
  type IServiceDescriptionBuilderFactory,
} from 'plugbay/sdk';
import { inject, injectable } from 'tsyringe';

/**
 * Lists the descriptions in services/, and is their group too. It takes code only because the sample's addresses
 * change at each start. A description with a fixed address can be dropped into extensions/ as it is.
 */
@injectable()
export default class CompanyCatalog extends AbstractServiceCatalog implements IServiceCatalogGroup {
  private descriptions: IServiceDescription[] = [];

  // Each name is that of a reference in package.json.
  constructor(
    @inject('factory') private readonly factory: IServiceDescriptionBuilderFactory,
    @inject('api') private readonly api: { url: string },
    @inject('directory') private readonly directory: { url: string },
  ) {
    super();
  }

  activate({ files }: ComponentContext): void {
    this.descriptions = files
      .list()
      .filter((path) => path.startsWith('services/') && path.endsWith('.xml'))
      .map((path) => files.text(path).replaceAll('{api}', this.api.url).replaceAll('{directory}', this.directory.url))
      .map((xml) => this.factory.newDescriptionBuilder().parse(xml));
  }

  getGroupId(): string {
    return 'sample-company';
  }

  getGroupName(): string {
    return 'Sample Company';
  }

  getServiceDescriptions(): IServiceDescription[] {
    return this.descriptions;
  }
}
