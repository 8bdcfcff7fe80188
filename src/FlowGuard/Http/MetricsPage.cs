using System.Text;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Flows.Text;
using FlowGuard.Outputs;
using FlowGuard.Streams;
using FlowGuard.Streams.Exporters;
using FlowGuard.Supervision;

namespace FlowGuard.Http;

/// <summary>
/// The streams' latest readings in Prometheus's text format. prometheus-net would bring in packages of .NET Core 3.1, and
/// OpenTelemetry's exporter has no stable release. Only a rule's reason is a user's text, and needs escaping.
/// </summary>
internal sealed class MetricsPage
{
    private readonly OrderedDictionary<string, StringBuilder> _families = [];

    public MetricsPage(ServiceStatus service)
    {
        Add("process_resident_memory_bytes", "Resident memory.", "", Environment.WorkingSet);
        Add("process_cpu_seconds_total", "User and system CPU time.", "", Environment.CpuUsage.TotalTime.TotalSeconds);
        Add("flowguard_ready", "1 where /readyz answers ok.", "", service.Health.Problems.Length == 0 ? 1 : 0);
        Add("flowguard_streams", "The streams that this worker has; 0 while it stands by.", "", service.Streams.Count);
        Add(service.Health.Inputs);
        Add("flowguard_history_stored", "0 while incidents and verdicts cannot be stored.", "",
            service.Keeper.Problem is null ? 1 : 0);
        Add("flowguard_history_shed_total", "Incidents that the history had no room for.", "", service.Keeper.History.Shed);
        foreach (OutputSender sender in service.Senders)
        {
            string output = $"output=\"{sender.Name}\"";
            Add("flowguard_alerts_delivered_total", "Events that an output took.", output, sender.Delivered);
            Add("flowguard_alerts_repeated_total", "Events that an output had already.", output, sender.Repeated);
            Add("flowguard_output_failures_total", "Attempts at delivery that failed.", output, sender.Failures);
            Add("flowguard_alerts_refused_total", "Events that an output refused for good.", output, sender.Refused);
        }

        if (service.IsSharded)
        {
            Add("flowguard_settings_mismatches", "Routers and shards read here that have another model or other settings.", "",
                service.Topic.DifferingSenders);
        }

        if (service.Topic.HostSpread is { } spread)
        {
            Add("flowguard_hosts_sampled", "Hosts in the latest sample of the partitions.", "", spread.Sampled);
            Add("flowguard_hosts_spanning_partitions", "Those of them in more than one partition.", "", spread.Spanning);
        }

        foreach ((int partition, StreamStatus status) in service.Streams)
        {
            string stream = $"stream=\"{(partition < 0 ? "all" : partition)}\"";
            Add("flowguard_learning_progress", "From 0 to 1, when the baseline is learned.", stream, status.Learning);
            Add("flowguard_event_time_seconds", "The end of the last closed step.", stream,
                (double)status.Clock / EventTime.Second);
            AddLag(stream, status.Lag);
            Add("flowguard_feed_silent", "1 while the dead-feed incident is open.", stream, status.IsSilent ? 1 : 0);
            foreach (Reading reading in status.Readings)
                Add(reading, stream);
            foreach (ExporterStatus exporter in status.Exporters)
                Add(exporter, stream);
        }

        foreach ((int partition, (long lag, IReadOnlyList<Reading> readings)) in service.Topic.Routers)
        {
            string stream = $"stream=\"router-{partition}\"";
            AddLag(stream, lag);
            foreach (Reading reading in readings)
                Add(reading, stream);
        }
    }

    public override string ToString() => string.Join('\n', _families.Values);

    private void AddLag(string stream, long lag) => Add("flowguard_lag", "Messages or files that wait to be read.", stream, lag);

    private void Add(InputHealth inputs)
    {
        foreach (string input in inputs.Inputs)
        {
            InputProblem[] problems = [.. inputs.Problems.Where(problem => problem.Input == input)];
            Add("flowguard_input_failing", "1 while the input gives no flows because of a problem.", $"input=\"{input}\"",
                problems.Any(problem => problem.IsFailure) ? 1 : 0);
            foreach (InputFault fault in Enum.GetValues<InputFault>())
            {
                Add("flowguard_input_problems", "The senders, files and folders that give no flows or are not read.",
                    $"input=\"{input}\",fault=\"{(fault == InputFault.NoFlows ? "no_flows" : "not_read")}\"",
                    problems.Count(problem => problem.Fault == fault));
            }
        }
    }

    private void Add(ExporterStatus exporter, string stream)
    {
        string labels = $"{stream},exporter=\"{exporter.Name}\"";
        Add("flowguard_exporter_flows_total", "Flows from the exporter.", labels, exporter.Flows);
        Add("flowguard_exporter_silence_seconds", "Time since its last flow.", labels,
            (double)exporter.Silence / EventTime.Second);
        Add("flowguard_exporter_silent", "1 while the incident for its silence is open.", labels, exporter.IsSilent ? 1 : 0);
        Add("flowguard_exporter_clock_skew_seconds", "How far its clock is ahead; 0 within the tolerance.", labels,
            (double)exporter.Skew / EventTime.Second);
    }

    private void Add(Reading reading, string stream)
    {
        string labels = $"{stream},name=\"{reading.Name}\"";
        switch (reading.Kind)
        {
            case ReadingKind.Statistic:
                Add("flowguard_statistic", "A detector's test statistic.", labels, reading.Value);
                Add("flowguard_statistic_threshold", "The value at which the statistic raises a finding.", labels, reading.High);
                break;
            case ReadingKind.Traffic:
                Add("flowguard_traffic", "Traffic per second.", labels, reading.Value);
                Add("flowguard_traffic_expected_low", "The lower edge of the expected band.", labels, reading.Low);
                Add("flowguard_traffic_expected_high", "The upper edge of the expected band.", labels, reading.High);
                break;
            case ReadingKind.Table:
                Add("flowguard_table_size", "The entries in a table or queue.", labels, reading.Value);
                if (reading.High > 0)
                    Add("flowguard_table_limit", "The most entries that it takes.", labels, reading.High);
                break;
            case ReadingKind.Count when reading.Rule is { } rule:
                string reason = Names.Printable(rule.Reason).Replace(@"\", @"\\").Replace("\"", "\\\"");
                Add($"flowguard_{reading.Name}_total", "What one suppression rule has silenced.",
                    $"{stream},rule=\"{rule.Position}\",reason=\"{reason}\"", reading.Value);
                break;
            default:
                Add($"flowguard_{reading.Name}_total", $"Count of {reading.Name.Replace('_', ' ')}.", stream, reading.Value);
                break;
        }
    }

    private void Add(string name, string help, string labels, double value)
    {
        string type = name.EndsWith("_total", StringComparison.Ordinal) ? "counter" : "gauge";
        if (!_families.TryGetValue(name, out StringBuilder? family))
            _families[name] = family = new($"# HELP {name} {help}\n# TYPE {name} {type}");
        string number = double.IsInfinity(value) ? (value > 0 ? "+Inf" : "-Inf") : value.ToString();
        family.Append(labels.Length == 0 ? $"\n{name} {number}" : $"\n{name}{{{labels}}} {number}");
    }
}
