export type { PartitionedFunction, RowFunction } from '../actors/block/user-objectives.js';
export type { CostFunction } from '../actors/transport/costs.js';
export type { UserLoss } from '../actors/examples/row-loss.js';
export type { PointGenerator, RowGenerator } from '../actors/generated/source.js';
export type { NegativeSampler } from '../actors/ranking/samplers.js';
export type { Cluster } from './cluster/cluster.js';
export { connect, type ConnectOptions } from './cluster/connect.js';
export { cancel, status, type ClusterStatus } from './cluster/status.js';
export { startWorker, type Worker, type WorkerOptions } from './cluster/worker.js';
export { InputError, JobError } from './errors.js';
export type { ThalwegEvent } from './events.js';
export { argmin, type ArgminOptions, type ArgminResult } from './jobs/argmin.js';
export { evaluate, type Metrics } from './jobs/evaluate.js';
export {
  adagrad,
  gradientDescent,
  lbfgs,
  minimize,
  owlqn,
  tron,
  type MinimizeOptions,
  type MinimizeState,
  type SolverChoice,
} from './jobs/minimize.js';
export { predict } from './jobs/predict.js';
export { recommend } from './jobs/recommend.js';
export { resume, type ResumeOptions } from './jobs/resume.js';
export { listStores, removeStore, type StoreStatus } from './jobs/stores.js';
export type { Summary } from './jobs/summary.js';
export { train, type TrainOptions, type TrainSummary } from './jobs/train.js';
export {
  transport,
  type TransportOptions,
  type TransportResult,
  type TransportSummary,
} from './jobs/transport/transport.js';
export { tune, type TuneOptions, type TuneSummary } from './jobs/tune.js';
export { exportModel } from './models/export.js';
export { inspect, type Inspection } from './models/inspect.js';
export { loadModel, type Model } from './models/model.js';
export type { Recommendation, RecommendRequest } from './models/ranking/requests.js';
export type { Prediction } from './models/prediction.js';
export type { GeneratedData } from './data/generated.js';
export type { DataSource } from './data/shards.js';
export { checkGradient, type GradientCheck } from './objectives/gradient-check.js';
export { sumOf, sumOverPartitions, sumOverRows, type Objective } from './objectives/user.js';
export type { DistVec } from './vector/dist-vec.js';
export type { VectorOptions, VectorSpace } from './vector/space.js';
