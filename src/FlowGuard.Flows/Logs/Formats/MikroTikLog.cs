using System.Text.RegularExpressions;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>The packets that RouterOS's firewall logs. Only the rule's log prefix can tell what became of them.</summary>
internal sealed partial class MikroTikLog : FirewallLog, IMessageFormat
{
    private const string Chain = @"^(?>(?<Event>.*?)(?<![\w.-])[\w.-]+: in:)";

    // With ports, an IPv6 address stands in brackets. A translation may follow, but the addresses are already the real ones.
    private const string WithPorts = @"\[?(?<Source>[\d.]+|(?<=\[)[^\]]+)\]?:(?<SourcePort>\d+)->"
        + @"\[?(?<Destination>[\d.]+|(?<=\[)[^\]]+)\]?:(?<DestinationPort>\d+)";

    public override string Name => "MikroTik";

    public override Column[] Columns => [];

    [GeneratedRegex(Chain + @"(?>(?:.*?src-mac (?<SourceMac>[\w:]+))?).*?[ ,]proto (?<Protocol>[\w-]+)"
        + @"(?: \((?:type (?<IcmpType>\d+), code (?<IcmpCode>\d+)|(?<TcpFlags>[A-Z,]+)|[^)]*)\))?, "
        + $@"(?:{WithPorts}|\[?(?<Source>[\da-fA-F:.]+)\]?->\[?(?<Destination>[\da-fA-F:.]+)\]?)(?:.*, len (?<Bytes>\d+))?")]
    private static partial Regex Packet { get; }

    public bool TryRead(LogLine line)
    {
        // A prefix may hold '=', so the head is not enough.
        ReadOnlySpan<byte> message = line.Message;
        if (message.IndexOf(": in:"u8) is not (>= 0 and var chain) || message[chain..].IndexOf(" out:"u8) < 0
            || message[..chain].Contains((byte)'"'))
            return false;

        // The bridge's firewall logs frames that are not IP too.
        line.Match(Packet, message);
        if (message.IndexOf("eth-proto "u8) < 0 || line.Record.HasAddresses)
            line.Record.Put(Field.Type, "packet"u8);
        ReadOnlySpan<byte> prefix = line.Record[Field.Event];
        prefix = prefix[Math.Max(0, prefix.IndexOf("firewall,"u8))..];
        FirewallActions.Apply(line.Record, FirewallActions.OfLabel(prefix));
        return true;
    }

    public override RecordKind KindOf(LogRecord record) => record.Has(Field.Type) ? RecordKind.Flow : RecordKind.Other;

    public override void Complete(LogRecord record, ref Flow flow)
    {
        record.Doubts |= record.Has(Field.Action) ? 0 : Doubts.NoVerdict;
        UseIcmpV6(ref flow);
        FirewallActions.CompletePacket(ref flow);
    }
}
