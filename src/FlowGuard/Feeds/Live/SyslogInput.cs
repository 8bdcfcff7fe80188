using System.Net;
using System.Runtime.InteropServices;
using FlowGuard.Configuration;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Flows.Live;
using FlowGuard.Flows.Messages;
using FlowGuard.Flows.Naming;
using FlowGuard.Flows.Text;
using FlowGuard.Streams.Exporters;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Live;

/// <summary>Firewall logs, and flows in JSON, sent by syslog over UDP and TCP.</summary>
internal sealed class SyslogInput : LiveInput, ISyslogSink
{
    private const int LoggedInFull = 5;

    private readonly List<SyslogListener> _listeners = [];
    private readonly ExporterMonitor _exporters;
    private readonly InputMonitor _monitor;
    private readonly MessageDecoder _decoder;
    private readonly Subnet[] _allowed;

    // The listeners share the decoder, which learns from all of their messages.
    private readonly Lock _decoding = new();
    private readonly List<Flow> _flows = [];
    private long _messages, _withoutFlow, _unreadable, _notAllowed, _problems;

    public SyslogInput(
        IEnumerable<string> addresses, IEnumerable<string> allowed, ReadOptions options, ExporterMonitor exporters,
        InputHealth health, ILogger log)
        : base(log)
    {
        _exporters = exporters;
        _decoder = new MessageDecoder(options);
        _allowed = [.. allowed.Select(Subnet.Parse)];
        foreach (string text in addresses)
        {
            (IPEndPoint? address, bool udp, bool tcp) = ServiceSettings.ParseSyslogEndpoint(text);
            if (udp)
                _listeners.Add(new SyslogListener(address!, tcp: false, this));
            if (tcp)
                _listeners.Add(new SyslogListener(address!, tcp: true, this));
        }

        _monitor = health.Watch(new(Name, "message"), Description);
    }

    public override string Name => "syslog";

    public override string Description => $"syslog on {string.Join(", ", _listeners)}";

    bool ISyslogSink.IsFull => IsFull;

    protected override IEnumerable<Action<CancellationToken>> Receivers =>
        _listeners.Select(listener => (Action<CancellationToken>)listener.Run);

    public bool Allows(Address sender)
    {
        if (_allowed.Length == 0 || Array.Exists(_allowed, network => network.Contains(sender)))
            return true;
        _monitor.Note(new InputYield(default, $"{sender} is not in Exports:Exporters") { IsUnreadable = false });
        if (Interlocked.Increment(ref _notAllowed) == 1)
            Logger.InputProblem(
                $"Syslog from {sender} is ignored, as it is not in Exports:Exporters; more is only counted");
        return false;
    }

    public bool Add(Address sender, ReadOnlySpan<byte> message)
    {
        long now = EventTime.From(DateTimeOffset.UtcNow);
        lock (_decoding)
        {
            _messages++;
            ReadOnlySpan<Flow> flows = _decoder.Decode(message, now, out string? problem);
            _exporters.Note(new ExporterName(sender), flows, now);
            _flows.AddRange(_exporters.Correct(flows, now));
            if (_decoder.Notice is { } notice)
                Logger.InputProblem($"Syslog from {sender}: {notice}");
            if (problem is null)
                _withoutFlow += flows.CountFlows() == 0 ? 1 : 0;
            else if (++_unreadable <= LoggedInFull || long.IsPow2(_unreadable))
                Logger.InputProblem($"Skipped a syslog message from {sender}: {problem} ({_unreadable} unreadable so far)");
            var yield = InputYield.Of(flows, problem);
            if (yield.Records.IsZero && problem is null && !_decoder.HadReports)
                yield = yield with { Cause = $"{Names.Quote(message)} is not a flow in a known format" };
            _monitor.Note(sender, yield);
            return !flows.IsEmpty || _decoder.HadReports;
        }
    }

    public void Flush(bool mayDrop)
    {
        lock (_decoding)
        {
            if (mayDrop)
                Deliver(CollectionsMarshal.AsSpan(_flows));
            else
                Enqueue(CollectionsMarshal.AsSpan(_flows));
            _flows.Clear();
        }
    }

    public void Report(Address sender, string problem, bool isMessage)
    {
        if (isMessage)
            _monitor.Note(sender, new(default, problem));
        long count = Interlocked.Increment(ref _problems);
        if (count <= LoggedInFull || long.IsPow2(count))
            Logger.InputProblem($"Syslog over TCP from {sender}: {problem}");
    }

    public override void Save(BinaryWriter writer)
    {
        lock (_decoding)
            _decoder.Save(writer);
    }

    public override void Load(BinaryReader reader) => _decoder.Load(reader);

    public override void Read(List<Reading> readings)
    {
        base.Read(readings);
        readings.Add(new(ReadingKind.Count, "syslog_messages", _messages));
        readings.Add(new(ReadingKind.Count, "syslog_messages_without_flow", _withoutFlow));
        readings.Add(new(ReadingKind.Count, "messages_unreadable", _unreadable));
        readings.Add(new(ReadingKind.Count, "syslog_not_allowed", _notAllowed));
        readings.Add(new(ReadingKind.Count, "syslog_connection_problems", _problems));
    }

    protected override void Close() => _listeners.ForEach(listener => listener.Dispose());
}
