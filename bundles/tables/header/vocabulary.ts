// The words that columns are usually called by, in lower case and without accents. Without a word, a table of words alone
// may be refused. With one that is more often a value, such as "Sales", a list that has no header could lose a row.

const setOf = (...lines: string[]): ReadonlySet<string> => new Set(lines.join(' ').split(' '));

/** These say what a column holds whatever stands before them, as in "Cost centre code". */
export const KINDS = setOf(
  'name id code key number nr num type kind category status description desc label title value identifier date',
  'abbreviation acronym comment remark surname forename sku url uuid amount quantity qty',
  'bezeichnung beschreibung nummer typ kategorie wert titel datum bemerkung kurzel betrag menge anzahl',
  'navn namn naam kode kod beskrivelse beskrivning omschrijving kategori categorie verdi waarde dato',
  'nom prenom libelle numero statut valeur intitule nombre apellido codigo descripcion tipo categoria valor fecha',
  'nome cognome codice descrizione valore sobrenome descricao nazwa nazwisko imie opis nazev jmeno nimi koodi',
  'имя фамилия название наименование код номер тип категория статус описание значение дата назва',
  'ονομα επωνυμο κωδικος περιγραφη nev megnevezes nume denumire cod nama ten 이름 성명 코드 번호 الاسم اسم الرمز שם קוד नाम ชื่อ',
);

/** These name a column alone or with each other, as in "Cost centre". Among other words they are values: "Mexico City". */
export const THINGS = setOf(
  // People and organisations.
  'username login holder assignee attendee recipient sender employer institution department dept division team group',
  'unit centre center role position job occupation profession grade rank skill gender sex age nationality salutation',
  'initials nickname alias birthday publisher entity firm ministry authority ward discipline qualification degree',
  // Places and addresses.
  'country continent region state province county district municipality city town village place location site area',
  'zone territory address street postcode zip building floor room station airport venue subregion nation island port',
  'canton borough suburb route campus latitude longitude timezone language locale currency tel extension link domain',
  'host hostname path folder',
  // Goods, money and measures.
  'item article part model brand variant version series activity course subject topic price cost rate vat balance',
  'count size weight length width height volume colour color shape symbol score rating percent percentage duration',
  'time weekday shift season frequency',
  // What else a list may be of.
  'class level priority severity stage phase step reason cause purpose result outcome method mode channel source',
  'target origin destination segment sector industry genre family species fruit animal tag keyword term word phrase',
  'question answer option choice selection response definition meaning translation summary detail function capability',
  'competence allowance expense rule condition diagnosis drug medication ingredient dish machine component format',
  'style make breed variety flavour flavor tier band package portfolio ledger motto field attribute property',
  'parameter setting variable column entry record reference ref index',
  'subcategory subgroup subtype',
  // German.
  'zustandig verantwortlich',
  'abteilung bereich gruppe kostenstelle stelle standort ort stadt land bundesland strasse plz postleitzahl adresse',
  'firma unternehmen kunden lieferanten ansprechpartner anrede rolle funktion beruf telefon produkt produkte artikel',
  'projekt projekte einheit wahrung sprache farbe grosse preis konto raum grund monat jahr',
  // Danish, Norwegian, Swedish and Dutch.
  'avdeling afdeling avdelning enhet enhed kostnadssted kostnadsstalle kostenplaats sted stad by plaats woonplaats',
  'kommune kommun gemeente fylke provincie adres adress straat selskap foretag virksomhed bedrijf medarbejder',
  'medewerker leverantor leverancier stilling befattning functie rol roll grupp groep telefoon epost prosjekt vare',
  'valuta sprak sprog taal farge farve farg kleur pris prijs eenheid locatie',
  // French, Spanish, Portuguese and Italian.
  'departement equipe groupe ville pays commune lieu societe entreprise employe fonction poste courriel produit',
  'projet unite devise langue couleur taille prix marque motif departamento equipo grupo ciudad cidade pais provincia',
  'estado municipio direccion endereco empresa fornecedor empleado funcionario cargo puesto correo telefono telefone',
  'producto produto proyecto projeto unidad unidade moneda moeda idioma precio preco marca centro setor reparto',
  'dipartimento ufficio gruppo citta paese regione comune indirizzo azienda fornitore dipendente ruolo prodotto',
  'progetto lingua colore prezzo sede',
  // Polish, Czech, Finnish, Turkish, Russian and Ukrainian.
  'dział miasto kraj stanowisko klient oddeleni mesto zeme osasto kaupunki kunta tiimi asiakas tuote adı soyad soyadı',
  'isim bolum departman sehir ulke urun отдел подразделение должность сотрудник группа город страна регион адрес',
  'телефон компания организация клиент поставщик товар проект валюта цена відділ місто посада',
  // Greek, Korean, Arabic and Hebrew.
  'τμημα πολη χωρα 부서 국가 도시 지역 직급 주소 القسم المدينة الدولة العنوان מחלקה עיר כתובת',
  // Chinese and Japanese.
  '部门 部門 部署 所属 城市 都市 国家 國家 国 地区 地域 都道府県 地址 住所 公司 会社 客户 顧客 产品 商品 项目 項目 职位 役職 单位 単位',
);

/** These name a column as well, but people also keep lists of them, such as "Customer", "Supplier" and "Prospect". */
export const LISTED = setOf(
  'deputy supervisor colleague candidate requester sponsor buyer seller who what where when',
  'employee member user customer client supplier vendor partner owner author approver student teacher patient',
  'applicant participant company organisation organization school university office branch warehouse plant store',
  'email mail phone telephone mobile fax website product project task event order invoice contract ticket application',
  'system day week month quarter year person manufacturer service manager risk tax policy facility account benefit',
  'platform resource contact agency bank hospital clinic board committee club shop hotel restaurant equipment book',
  'film sport note message file text salary pay feature issue asset capital period module server browser fund holiday',
  'parent plan budget discount fee environment programme program campaign tool vehicle device material weather action',
  'carrier provider from to kunde lieferant mitarbeiter kund klant ansatt leverandør cliente fournisseur proveedor',
);

/** What else such lists hold. */
export const LISTED_WITH = setOf(
  'contractor consultant freelancer intern trainee apprentice volunteer temporary permanent director executive',
  'engineer analyst developer assistant admin administrator editor viewer reader guest visitor prospect',
  'lead reseller distributor competitor individual private public government adult child senior staff letter post sms',
  'chat web remote hybrid home field factory laptop desktop tablet night evening hour quote receipt bug story epic',
  'meeting engineering marketing sales finance design support operations legal hr it audit compliance purchasing',
  'procurement logistics production research administration travel clerk driver officer specialist technician',
  'operator other interessent sonstige annet autre otro',
);

/** These only narrow another word, as in "First name" or "Business unit". */
export const QUALIFIERS = setOf(
  'first last middle full given short long display home work business postal billing shipping delivery start end new',
  'old main primary secondary sub default local legal profit sales line birth payment of and or the e de du des del di',
  'da do van la cout costo coste custo',
);

/** Languages that join words put the kind last: "Kundenname", "fornavn", "部門名". */
export const JOINED_KIND =
  /..(?:name|navn|namn|naam|nimi|nummer|nr|kode|bezeichnung|datum|gruppe|type)$|(?:名|名称|名稱|名前|番号|编号|編號|コード|代码|类型|类别|種類|区分|状态|日期|日付)$/;

/** What a title says of itself: "Staff list", "Report for May", "Telefonliste", "Page 1". */
export const TITLE_WORDS =
  /\S (?:list|report|overview|export|register|directory)\b|^(?:lista?|liste|report|overview) (?:of|for|des?|der) |\p{L}{3}(?:liste|lista|lijst|übersicht|oversikt|verzeichnis)\b|^page \d/iu;
