export { trustedAuthorities } from './authorities.js';
export type { Artifact, ArtifactClaim } from './artifact.js';
export type {
  IServiceBindingBuilder,
  IServiceDescriptionBuilder,
  IServiceDescriptionBuilderFactory,
  IServiceParameterBuilder,
} from './builder.js';
export { AbstractServiceCatalog } from './catalog.js';
export type { CatalogQuery, IServiceCatalog, IServiceCatalogGroup } from './catalog.js';
export type { BundleFiles, ComponentContext, Logger, Settings } from './component.js';
export type { Connection } from './connection.js';
export type {
  Credentials,
  CredentialsProviderMetadata,
  CredentialsRequest,
  ICredentialStore,
  IServiceCredentialsProvider,
} from './credentials.js';
export { defineService } from './define-service.js';
export type { Field, Fields, FieldShape, FieldTypes, FieldValue, FieldValues } from './fields.js';
export type { ServiceDefinition, Services, ServiceTools } from './define-service.js';
export type {
  ChoicesFrom,
  Constraints,
  IServiceBinding,
  IServiceDescription,
  IServiceMapping,
  IServiceParameter,
  LocalizedText,
  ParameterChoice,
  ParameterType,
  ServiceEffect,
  StepOutline,
} from './description.js';
export { ForbiddenError, InvalidInputError, ServiceError } from './errors.js';
export type { CallStep, ErrorCode, InputError, ServiceErrorOptions } from './errors.js';
export { resolveTarget } from './far-side.js';
export type { AskContext, Command, FarAnswer, FarRequest, Program, RunningProgram, Said } from './far-side.js';
export { textInput } from './inputs.js';
export type { IArtifactInstaller } from './installer.js';
export type { InterceptedAnswer, InterceptedCall, IServiceCallInterceptor, MadeFor } from './interceptor.js';
export { lockFolder } from './lock-folder.js';
export { localize } from './locale.js';
export type { FinishedCall, IServiceCallListener, IServiceManager } from './manager.js';
export { parseProperties } from './properties.js';
export type { IArtifactReader, ReadContext, ReadResult, Sources, UnaskedServer } from './reader.js';
export type { DescriptionSet, IServiceDescriptionRegistry } from './registry.js';
export { SourceError } from './source-error.js';
export { didYouMean } from './suggest.js';
export { decodeText, EncodingError } from './text.js';
export { nextTurn, TimeSlice } from './time-slice.js';
export { deriveCall } from './transport.js';
export type { IServiceTransport, ServiceCall, ServiceResult, StepReport, TransportMetadata } from './transport.js';
export type { Awaitable, ExactRow, ExactValue, IUser, Row, Value } from './values.js';
export type { Exchange, IWorkerPool, WorkerJob } from './workers.js';
export { escapeXmlAttribute, escapeXmlText } from './xml.js';
