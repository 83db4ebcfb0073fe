import type { IServiceDescription, IServiceParameter } from 'plugbay/sdk';

export const TRANSPORT_ID = 'plugbay.directory';

const USER_NAMES = {
  id: 'Id',
  email: 'Email',
  displayName: 'Display name',
  firstName: 'First name',
  lastName: 'Last name',
  title: 'Title',
  phone: 'Phone',
  manager: "Manager's DN",
};
/** A user's values that come from attributes. */
export const USER_VALUES = Object.keys(USER_NAMES) as (keyof typeof USER_NAMES)[];

function parameter(id: string, name: string, more: Partial<IServiceParameter> = {}): IServiceParameter {
  return {
    id,
    name: { en: name },
    description: {},
    type: 'STRING',
    mandatory: false,
    advanced: false,
    parameters: [],
    ...more,
  };
}

const choicesOf = (names: [string, string][]): IServiceParameter['choices'] =>
  names.map(([value, name]) => ({ value, name: { en: name } }));

/** The five look-ups. */
export function directoryDescriptions(): IServiceDescription[] {
  const userColumns = [...Object.entries(USER_NAMES), ['dn', 'DN']].map(([id = '', name = '']) => parameter(id, name));
  const people = (id: string, name: string): IServiceParameter =>
    parameter(id, name, { type: 'LIST', parameters: userColumns });
  const flag = (id: string, name: string): IServiceParameter => parameter(id, name, { type: 'BOOLEAN' });
  const user = parameter('user', 'User', { mandatory: true, description: { en: 'An id, an email address or a DN' } });
  const group = parameter('group', 'Group', { mandatory: true, description: { en: 'A name or a DN' } });
  const truncated = parameter('truncated', 'Incomplete', {
    type: 'BOOLEAN',
    description: { en: 'A part of the directory that could change this answer is on a server that was not asked' },
  });
  const searchable = Object.entries(USER_NAMES).filter(([id]) => id !== 'manager');
  const service = (
    operation: string,
    name: string,
    description: string,
    inputs: IServiceParameter[],
    outputs: IServiceParameter[],
  ): IServiceDescription => ({
    id: `directory_${operation}`,
    transportId: TRANSPORT_ID,
    defaultLocale: 'en',
    name: { en: name },
    description: { en: description },
    effect: 'read',
    adminOnly: true,
    inbound: { parameters: inputs },
    outbound: { parameters: outputs },
  });
  return [
    service(
      'getUser',
      'Get user',
      'Finds one person in the directory.',
      [user],
      [flag('found', 'Found'), ...userColumns, truncated],
    ),
    service(
      'searchUsers',
      'Search users',
      'Finds the people whose id, email or name holds a text.',
      [
        parameter('text', 'Text', { mandatory: true }),
        parameter('attribute', 'Look only in', { choices: choicesOf(searchable) }),
      ],
      [people('users', 'Users'), flag('truncated', 'There are more')],
    ),
    service(
      'getRelatedUsers',
      'Get related users',
      "Finds a person's manager, or those who report to them.",
      [
        user,
        parameter('relation', 'Relation', {
          mandatory: true,
          choices: choicesOf([
            ['manager', 'Manager'],
            ['reports', 'Direct reports'],
          ]),
        }),
      ],
      [people('users', 'Users'), truncated],
    ),
    service(
      'getGroup',
      'Get group',
      'Finds a group and the people in it, also through nested groups.',
      [group],
      [
        flag('found', 'Found'),
        parameter('name', 'Name'),
        parameter('description', 'Description'),
        people('members', 'Members'),
        truncated,
      ],
    ),
    service(
      'isUserInGroup',
      'Is user in group',
      'Tells whether a person is in a group, also through nested groups.',
      [user, group],
      [flag('member', 'Member'), truncated],
    ),
  ];
}
