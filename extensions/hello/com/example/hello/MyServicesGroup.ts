import { localize, type IServiceCatalogGroup } from 'plugbay/sdk';

const NAMES = { en: 'My Services', de: 'Meine Dienste', es: 'Mis servicios', fr: 'Mes services' };

/** The heading under which builders find the services of every catalog that gives this id. */
export class MyServicesGroup implements IServiceCatalogGroup {
  getGroupId(): string {
    return 'my-services';
  }

  getGroupName(locale: string): string {
    return localize(NAMES, locale);
  }
}
