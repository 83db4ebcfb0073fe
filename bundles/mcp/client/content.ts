// A tool's result as the transport's parameters.
import type { CallToolResult, ContentBlock } from '@modelcontextprotocol/client';
import { restoreLongNumbers } from './digits.js';
import { Failure } from './failures.js';

type File = Partial<Record<'content' | 'mediaType' | 'name' | 'uri', string>>;

function textsIn(block: ContentBlock): string[] {
  if (block.type === 'text') return [block.text];
  return block.type === 'resource' && 'text' in block.resource ? [block.resource.text] : [];
}

/** A link is a file with no content. */
function filesIn(block: ContentBlock): File[] {
  if (block.type === 'text') return [];
  if (block.type === 'resource_link') return [{ mediaType: block.mimeType, name: block.name, uri: block.uri }];
  if (block.type !== 'resource') return [{ content: block.data, mediaType: block.mimeType }];
  const { resource } = block;
  const content = 'blob' in resource ? resource.blob : Buffer.from(resource.text).toString('base64');
  return [{ content, mediaType: resource.mimeType, uri: resource.uri }];
}

export function parametersOf(result: CallToolResult, isStructured: boolean): Record<string, string | File[]> {
  const { content, structuredContent, isError } = result;
  const json = structuredContent === undefined ? undefined : restoreLongNumbers(JSON.stringify(structuredContent));
  const text = content.flatMap(textsIn).join('\n') || (json ?? '');
  if (isError) return { fault: text.trim() || 'The tool failed, and its server did not say why.' };
  if (!isStructured) return { text, files: content.flatMap(filesIn) };
  if (json === undefined) throw new Failure('answered without the structured content that its tool promises');
  return { 'structured-content': json };
}
