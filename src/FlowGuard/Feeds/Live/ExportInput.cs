using System.Net;
using FlowGuard.Configuration;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Flows.Exports;
using FlowGuard.Flows.Live;
using FlowGuard.Flows.Naming;
using FlowGuard.Streams.Exporters;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Live;

/// <summary>
/// NetFlow, IPFIX and sFlow on UDP ports. Templates are part of the checkpoint, so a restart need not wait for them.
/// </summary>
internal sealed class ExportInput : LiveInput
{
    private readonly Dictionary<string, ExportListener> _listeners = [];

    public ExportInput(
        IEnumerable<string> addresses, ExportOptions options, ExporterMonitor exporters, InputHealth health, ILogger log)
        : base(log)
    {
        foreach (string text in addresses)
        {
            IPEndPoint address = ServiceSettings.ParseEndpoint(text, IPAddress.Any)!;
            _listeners[text] = new(address, options, Deliver, log.InputProblem, TimeProvider.System);
            _listeners[text].Received += (sender, flows, skew) => exporters.Note(new ExporterName(sender), flows, skew);
        }

        InputMonitor monitor = health.Watch(new(Name, "datagram"), Description);
        foreach (ExportListener listener in _listeners.Values)
            listener.Decoded += (sender, records, fault) => Note(monitor, listener.Counters, sender, records, fault);
    }

    public override string Name => "listen";

    public override string Description =>
        $"flow export on udp {string.Join(", ", _listeners.Values.Select(listener => listener.Endpoint))}";

    public override long Position => _listeners.Values.Sum(listener => listener.Counters.Datagrams);

    protected override IEnumerable<Action<CancellationToken>> Receivers =>
        _listeners.Values.Select(listener => (Action<CancellationToken>)listener.Run);

    public override void Save(BinaryWriter writer) => writer.WriteList(_listeners, listener =>
    {
        byte[] templates = listener.Value.SaveTemplates();
        writer.Write(listener.Key);
        writer.Write(templates.Length);
        writer.Write(templates);
    });

    public override void Load(BinaryReader reader)
    {
        for (int left = reader.ReadInt32(); left > 0; left--)
        {
            (string address, byte[] templates) = (reader.ReadString(), reader.ReadBytes(reader.ReadInt32()));
            _listeners.GetValueOrDefault(address)?.LoadTemplates(templates);
        }
    }

    public override void Read(List<Reading> readings)
    {
        base.Read(readings);
        Add(ReadingKind.Count, "datagrams", counters => counters.Datagrams);
        Add(ReadingKind.Count, "datagrams_unrecognised", counters => counters.Unrecognised);
        Add(ReadingKind.Count, "datagrams_not_allowed", counters => counters.NotAllowed);
        Add(ReadingKind.Count, "datagrams_malformed", counters => counters.Malformed);
        Add(ReadingKind.Count, "export_over_limit", counters => counters.OverLimit);
        Add(ReadingKind.Count, "export_sequence_gaps", counters => counters.SequenceGaps);
        Add(ReadingKind.Count, "export_sets_without_template", counters => counters.SetsWithoutTemplate);
        Add(ReadingKind.Count, "export_records_without_addresses", counters => counters.RecordsWithoutAddresses);
        Add(ReadingKind.Count, "export_wrong_clocks", counters => counters.WrongClocks);
        Add(ReadingKind.Count, "export_times_repaired", counters => counters.RepairedTimes);
        Add(ReadingKind.Table, "exporters", counters => counters.Exporters);
        Add(ReadingKind.Table, "templates", counters => counters.Templates);
        Add(ReadingKind.Table, "bytes_waiting_for_templates", counters => counters.HeldBytes);

        void Add(ReadingKind kind, string name, Func<ExportCounters, long> count) =>
            readings.Add(new(kind, name, _listeners.Values.Sum(listener => count(listener.Counters))));
    }

    protected override void Close()
    {
        foreach (ExportListener listener in _listeners.Values)
            listener.Dispose();
    }

    private static void Note(
        InputMonitor monitor, ExportCounters counters, Address sender, RecordCount records, ExportFault fault)
    {
        if (fault == ExportFault.NotAllowed)
            monitor.Note(new InputYield(default, fault.Describe(sender)) { IsUnreadable = false });
        else if (fault != ExportFault.None)
            monitor.Note(sender, new(records, fault.Describe(sender)));
        else
            monitor.Note(sender, new(records) { Cause = counters.HeldBytes > 0 ? "data is waiting for templates" : null });
    }
}
