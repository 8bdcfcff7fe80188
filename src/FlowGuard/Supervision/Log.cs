using FlowGuard.Detection;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Supervision;

/// <summary>
/// Every line that the service logs. In JSON each placeholder is also a field, and the id says which line it is.
/// </summary>
internal static partial class Log
{
    [LoggerMessage(1, LogLevel.Information, "FlowGuard {Version} reads {Input} and sends alerts to {Outputs}")]
    public static partial void Started(this ILogger log, string version, string input, string outputs);

    [LoggerMessage(2, LogLevel.Information, "Health and metrics are at {Url}")]
    public static partial void Serving(this ILogger log, string url);

    [LoggerMessage(3, LogLevel.Information, "Stream {Stream} stopped after {Flows} flows and {Events} incident events")]
    public static partial void StreamStopped(this ILogger log, string stream, long flows, long events);

    [LoggerMessage(4, LogLevel.Warning, "Stopped without an answer from the input or an output; the last checkpoint stands")]
    public static partial void StoppedUnanswered(this ILogger log);

    [LoggerMessage(5, LogLevel.Warning,
        "Anyone who can reach {Address} can read the incidents and metrics; set Service:HttpToken to require a token")]
    public static partial void ServingWithoutToken(this ILogger log, string address);

    [LoggerMessage(10, LogLevel.Information, "Stream {Stream} is learning, {Percent}% done; no alerts until then")]
    public static partial void Learning(this ILogger log, string stream, int percent);

    [LoggerMessage(11, LogLevel.Information, "Stream {Stream}: {Notice}")]
    public static partial void Notice(this ILogger log, string stream, string notice);

    [LoggerMessage(12, LogLevel.Information, "Stream {Stream}: {Phase} incident {Incident}: {Summary}")]
    public static partial void Incident(this ILogger log, string stream, IncidentPhase phase, string incident, string summary);

    [LoggerMessage(13, LogLevel.Information,
        "Reloaded {Rules} suppression rules, {Forbidden} forbidding rules and {Windows} maintenance windows; "
        + "other settings need a restart")]
    public static partial void RulesReloaded(this ILogger log, int rules, int forbidden, int windows);

    [LoggerMessage(14, LogLevel.Error, "The rules stay as they were: {Cause}")]
    public static partial void RulesKept(this ILogger log, string cause);

    [LoggerMessage(70, LogLevel.Information, "Reloaded the list {File}")]
    public static partial void ListLoaded(this ILogger log, string file);

    [LoggerMessage(71, LogLevel.Error, "{Cause}; {Outcome}")]
    public static partial void ListRefused(this ILogger log, string cause, string outcome);

    [LoggerMessage(72, LogLevel.Warning, "{Warning}")]
    public static partial void ListWarning(this ILogger log, string warning);

    [LoggerMessage(15, LogLevel.Information, "Stream {Stream} has the home networks {Networks}")]
    public static partial void Home(this ILogger log, string stream, string networks);

    [LoggerMessage(20, LogLevel.Information, "Stream {Stream} resumes from {Checkpoint}")]
    public static partial void Resumed(this ILogger log, string stream, string checkpoint);

    [LoggerMessage(21, LogLevel.Warning, "The checkpoint {Checkpoint} is damaged; falling back to {Fallback}")]
    public static partial void CheckpointDamaged(this ILogger log, string checkpoint, string fallback);

    [LoggerMessage(22, LogLevel.Error, "Stream {Stream} goes on without a new checkpoint: {Cause}")]
    public static partial void CheckpointFailed(this ILogger log, string stream, string cause);

    [LoggerMessage(
        23, LogLevel.Warning, "Could not create the state topic {Topic} ({Cause}); it should have cleanup.policy=compact")]
    public static partial void StateTopicNotCreated(this ILogger log, string topic, string cause);

    [LoggerMessage(24, LogLevel.Warning,
        "The group has read partition {Partition} up to offset {Offset} of {Topic}, but there is no checkpoint of it here, "
        + "so what was learned and what was open is missing; workers should share a state folder or topic")]
    public static partial void CheckpointMissing(this ILogger log, int partition, string topic, long offset);

    [LoggerMessage(25, LogLevel.Warning, "The state topic {Topic} has cleanup.policy={Policy}, so {Risk}; set it to compact")]
    public static partial void StateTopicNotCompacted(this ILogger log, string topic, string policy, string risk);

    [LoggerMessage(
        26, LogLevel.Information, "The brokers did not tell the state topic {Topic}'s cleanup.policy; it should be compact")]
    public static partial void StateTopicPolicyUnknown(this ILogger log, string topic);

    [LoggerMessage(27, LogLevel.Warning,
        "Kafka no longer has {Flows} flows of the steps that were open at the checkpoint; those steps are judged without them")]
    public static partial void OpenFlowsLost(this ILogger log, long flows);

    [LoggerMessage(90, LogLevel.Error, "Incidents are kept only in memory, and no verdict is read or stored: {Cause}")]
    public static partial void HistoryFailed(this ILogger log, string cause);

    [LoggerMessage(91, LogLevel.Information, "Incidents and verdicts are stored again")]
    public static partial void HistoryRecovered(this ILogger log);

    [LoggerMessage(92, LogLevel.Warning, "{Warning}")]
    public static partial void HistoryWarning(this ILogger log, string warning);

    [LoggerMessage(93, LogLevel.Information, "Stream {Stream} goes by {Harmless} harmless and {Confirmed} confirmed incidents")]
    public static partial void VerdictsTaken(this ILogger log, string stream, int harmless, int confirmed);

    [LoggerMessage(30, LogLevel.Warning, "The {Output} output failed, and will be tried again: {Cause}")]
    public static partial void OutputFailed(this ILogger log, string output, string cause);

    [LoggerMessage(31, LogLevel.Information, "The {Output} output works again")]
    public static partial void OutputRecovered(this ILogger log, string output);

    [LoggerMessage(
        32, LogLevel.Warning, "Stream {Stream} keeps {Count} undelivered alerts in its checkpoint, for the next start")]
    public static partial void AlertsKept(this ILogger log, string stream, int count);

    [LoggerMessage(33, LogLevel.Error, "Alert {Alert} was refused, and is set aside for --resend-refused: {Answer}")]
    public static partial void AlertRefused(this ILogger log, string alert, string answer);

    [LoggerMessage(133, LogLevel.Information, "Alert {Alert} had been delivered before: {Answer}")]
    public static partial void AlertRepeated(this ILogger log, string alert, string answer);

    [LoggerMessage(34, LogLevel.Error, "The refused alert {Alert} is discarded, as {Limit} newer ones are set aside")]
    public static partial void RefusedAlertDiscarded(this ILogger log, string alert, int limit);

    [LoggerMessage(35, LogLevel.Warning,
        "Stream {Stream} keeps {Count} refused alerts in its checkpoint; a start with --resend-refused sends them again")]
    public static partial void RefusedAlertsKept(this ILogger log, string stream, int count);

    [LoggerMessage(36, LogLevel.Information, "Stream {Stream} sends {Count} refused alerts again")]
    public static partial void Resending(this ILogger log, string stream, int count);

    [LoggerMessage(40, LogLevel.Information, "Assigned partitions {Partitions} of {Topic}")]
    public static partial void Assigned(this ILogger log, int[] partitions, string topic);

    [LoggerMessage(41, LogLevel.Information, "Standing by: other workers have the partitions of {Topic}")]
    public static partial void StandingBy(this ILogger log, string topic);

    [LoggerMessage(
        42, LogLevel.Warning, "The group took this worker's partitions away; their next owner starts from the last checkpoint")]
    public static partial void PartitionsLost(this ILogger log);

    [LoggerMessage(
        43, LogLevel.Warning, "Partition {Partition} no longer has offset {Offset} of {Topic}; reading goes on from {First}")]
    public static partial void OffsetGone(this ILogger log, int partition, string topic, long offset, long first);

    [LoggerMessage(44, LogLevel.Warning,
        "Skipped the message at partition {Partition}, offset {Offset}: {Cause} ({Count} unreadable so far)")]
    public static partial void Unreadable(this ILogger log, int partition, long offset, string cause, long count);

    [LoggerMessage(EventId = 45, Message = "Kafka: {Detail}")]
    public static partial void KafkaClient(this ILogger log, LogLevel level, string detail);

    [LoggerMessage(46, LogLevel.Information, "The group's offsets stay behind the checkpoint for now: {Cause}")]
    public static partial void NotCommitted(this ILogger log, string cause);

    [LoggerMessage(47, LogLevel.Warning,
        "Partition {Partition} lost {Count} messages from offset {Offset} of {Topic} before they were read")]
    public static partial void MessagesExpired(this ILogger log, int partition, string topic, long count, long offset);

    [LoggerMessage(48, LogLevel.Warning,
        "{Spanning} of {Sampled} sampled hosts have flows in more than one partition. Each partition is judged alone, so "
        + "attacks will be missed and false alerts raised, unless these are sites that reuse addresses; "
        + "key the flows by site, or run with --sharded instead")]
    public static partial void HostsSpanPartitions(this ILogger log, int spanning, int sampled);

    [LoggerMessage(110, LogLevel.Warning,
        "Alerts may be missed or false, since {Difference}; give all workers the same model and settings")]
    public static partial void WorkersDiffer(this ILogger log, string difference);

    [LoggerMessage(111, LogLevel.Information, "This worker no longer reads from one with another model or other settings")]
    public static partial void WorkersNoLongerDiffer(this ILogger log);

    [LoggerMessage(112, LogLevel.Warning,
        "Shard {Shard} has followed flows dated {Ahead} ahead of the other shards', so its findings count as they arrive; "
        + "check the exporters' clocks")]
    public static partial void ShardAhead(this ILogger log, int shard, string ahead);

    [LoggerMessage(49, LogLevel.Information, "Topic {Topic} {Change}; joining the group again")]
    public static partial void TopicChanged(this ILogger log, string topic, string change);

    [LoggerMessage(50, LogLevel.Information, "Read {Flows} flows from {File}")]
    public static partial void FileRead(this ILogger log, long flows, string file);

    [LoggerMessage(51, LogLevel.Warning, "{Problem}")]
    public static partial void InputProblem(this ILogger log, string problem);

    [LoggerMessage(52, LogLevel.Information, "Following {File} as it grows")]
    public static partial void Following(this ILogger log, string file);

    [LoggerMessage(53, LogLevel.Warning, "Check the clock and time zone of {Exporter}: {Observed}")]
    public static partial void ClockSkewed(this ILogger log, string exporter, string observed);

    [LoggerMessage(80, LogLevel.Warning, "Input is lost: {Problem}")]
    public static partial void InputLost(this ILogger log, string problem);

    [LoggerMessage(81, LogLevel.Information, "The problem with {Subject} is no longer seen")]
    public static partial void InputProblemOver(this ILogger log, string subject);
}
