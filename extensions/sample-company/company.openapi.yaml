# A sample. Each operation here is a service, and this file's name is that of their group and their connection.
# imported-api.ts puts in the address at which this bundle serves the made-up API.
openapi: 3.0.3
info:
  title: Sample Company API
  version: '1'
servers:
  - url: http://sample-api.invalid
paths:
  /products:
    get:
      operationId: listProducts
      summary: List the products
      parameters:
        - name: maxPrice
          in: query
          description: Leaves out those that cost more.
          schema: { type: number }
      responses:
        '200':
          description: The products.
          content:
            application/json:
              schema: { type: array, items: { $ref: '#/components/schemas/Product' } }
  /products/{sku}:
    get:
      operationId: getProduct
      summary: Get a product
      parameters:
        - name: sku
          in: path
          required: true
          description: The product's number.
          schema: { type: string, example: '007' }
      responses:
        '200':
          description: The product.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Product' }
        '404':
          description: There is no such product.
components:
  schemas:
    Product:
      type: object
      properties:
        sku: { type: string }
        name: { type: string }
        price: { type: number }
        stock:
          type: array
          items:
            type: object
            properties:
              depot: { type: string }
              count: { type: integer }
