import { createServer, type RequestListener } from 'node:http';
import type { ComponentContext } from 'plugbay/sdk';
import { listenOnLoopback } from './loopback.js';

const PRODUCTS = [
  {
    sku: '007',
    name: 'Sample widget',
    price: 12.5,
    stock: [
      { depot: 'North', count: 40 },
      { depot: 'South', count: 3 },
    ],
  },
  { sku: '008', name: 'Sample gadget', price: 99, stock: [] },
];

function find({ pathname, searchParams }: URL): object | undefined {
  if (pathname !== '/products') return PRODUCTS.find(({ sku }) => pathname === `/products/${sku}`);
  return PRODUCTS.filter(({ price }) => price <= Number(searchParams.get('maxPrice') ?? Infinity));
}

const answer: RequestListener = (request, response) => {
  const url = URL.parse(request.url ?? '', 'http://localhost');
  const found = url && find(url);
  response.writeHead(found ? 200 : 404, { 'content-type': 'application/json' });
  response.end(JSON.stringify(found ?? { error: 'There is no such product.' }));
};

/** Stands in for a REST API: `GET /products` and `GET /products/SKU`. */
export default class ProductApi {
  url = '';

  async activate(context: ComponentContext): Promise<void> {
    this.url = `http://${await listenOnLoopback(createServer(answer), context)}`;
  }
}
