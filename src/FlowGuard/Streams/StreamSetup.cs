using FlowGuard.Checkpoints;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Incidents;
using FlowGuard.Outputs;

namespace FlowGuard.Streams;

/// <summary>What all streams of a service are made with.</summary>
/// <param name="Settings">As they were at the start.</param>
/// <param name="Rules">Gives the settings whose suppression rules and maintenance windows now hold.</param>
/// <param name="Model">What a stream without a checkpoint starts from.</param>
/// <param name="Senders">Where alerts go.</param>
/// <param name="Statuses">Where each stream shows its status.</param>
/// <param name="Keeper">Where incidents are kept, and verdicts come from.</param>
internal sealed record StreamSetup(
    Settings Settings, Func<DetectionOptions> Rules, StartingModel? Model, AlertSenders Senders, StreamStatuses Statuses,
    HistoryKeeper Keeper);
