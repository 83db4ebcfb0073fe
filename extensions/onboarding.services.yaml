# A sample. Its form is at http://127.0.0.1:8080/forms/onboarding_join, and docs/forms.md builds it step by step.
group: { name: On-boarding }
services:
  cities:
    name: Cities with an office
    inputs: { country: { choices: [NO, SE] } }
    outputs:
      rows:
        columns: { name: string }
        value: "{'NO': ['Oslo', 'Bergen'], 'SE': ['Göteborg', 'Malmö']}[inputs.country]"

  join:
    name: Join the company
    inputs:
      name: { name: Name, maxLength: 80 }
      phone: { name: Phone, pattern: '^\d{8}$', description: Eight digits. }
      country: { name: Country, choices: { NO: Norway, SE: Sweden } }
      city:
        name: City
        choicesFrom: { service: onboarding_cities, with: { country: country }, list: rows, value: name }
      photo: { name: Photo, type: bytes?, mediaType: image/png }
    steps:
      phone: { call: format.mask, with: { value: inputs.phone, mask: "'00 00 00 00'" } }
      kit: { call: company_getProduct, with: { sku: "inputs.country == 'NO' ? '007' : '008'" } }
      badge:
        call: onboarding_badge
        with: { text: "inputs.name + ', ' + inputs.city", photo: inputs.photo }
    outputs:
      badge: { name: Your badge, value: steps.badge.text }
      phone: { name: Your phone, value: steps.phone.text }
      kit: { name: Your welcome gift, value: steps.kit.name }

  badge:
    name: Word a badge
    inputs: { text: string, photo: bytes? }
    outputs: { text: "inputs.text + (has(inputs.photo) ? ', with a photo' : '')" }
