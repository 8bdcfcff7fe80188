using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>Reads the NetFlow and IPFIX fields that collectors pass on, as they are read from an exporter itself.</summary>
internal static class NetFlowFields
{
    private const ulong Translated = 1UL << (int)Field.NatDestination, Directed = 1UL << (int)Field.BiflowDirection;
    private const ulong Reported = (1UL << (int)Field.FirewallEvent) | (1UL << (int)Field.BytesSoFar);

    /// <summary>Undoes address translation, and puts the initiator first where the record says that it is second.</summary>
    public static void Orient(LogRecord record, ref Flow flow)
    {
        if ((record.Present & (Translated | Directed)) == 0)
            return;
        if (Address.TryParse(record[Field.NatDestination], out Address destination))
        {
            ushort port = Number(record, Field.NatDestinationPort) is <= ushort.MaxValue and { } number
                ? (ushort)number : default;
            Address source = Address.TryParse(record[Field.NatSource], out Address translated) ? translated : default;
            AddressTranslation.Undo(ref flow, source, destination, port);
        }

        if ((record.Is(Field.BiflowDirection, "2"u8) || record.Is(Field.BiflowDirection, "reverseInitiator"u8))
            && !flow.IsOneWay())
            flow = flow.Reversed();
    }

    public static SessionReport ReportOf(LogRecord record, ref Flow flow)
    {
        if ((record.Present & Reported) == 0)
            return default;
        ReportKind kind = SessionReport.OfFirewallEvent(FirewallEvent(record), ref flow);
        if (record.Has(Field.BytesSoFar) && !record.Has(Field.DeltaBytes))
        {
            kind = kind is ReportKind.LastIncrement or ReportKind.LastTotal
                ? ReportKind.LastTotal
                : SessionReport.OfTotals(EndReason(record));
        }

        return new(kind, record.Has(Field.Session) ? Session(record[Field.Session]) : Session(record[Field.Start]));
    }

    /// <summary>A number for a session's id, whatever its form: its FNV-1a hash.</summary>
    public static ulong Session(ReadOnlySpan<byte> id)
    {
        ulong hash = 14695981039346656037;
        foreach (byte character in id)
            hash = (hash ^ character) * 1099511628211;
        return hash;
    }

    // Collectors write the number or a word for it, such as "Flow deleted" or "TEARDOWN".
    private static ulong FirewallEvent(LogRecord record)
    {
        if (!record.Has(Field.FirewallEvent) || Number(record, Field.FirewallEvent) is not null)
            return Number(record, Field.FirewallEvent) ?? 0;
        ReadOnlySpan<byte> word = record[Field.FirewallEvent];
        return Names.Holds(word, "creat"u8) ? 1UL
            : Names.Holds(word, "delet"u8) || Names.Holds(word, "teardown"u8) ? 2UL
            : Names.Holds(word, "denied"u8) ? 3UL
            : Names.Holds(word, "update"u8) ? 5UL
            : 0;
    }

    private static ulong? EndReason(LogRecord record) => Number(record, Field.EndReason)
        ?? (!record.Has(Field.EndReason) || Names.Holds(record[Field.EndReason], "active"u8) ? null : 1UL);

    private static ulong? Number(LogRecord record, Field field) =>
        record.Has(field) && Numbers.TryParseCount(record[field], record.DecimalComma, out long number) ? (ulong)number : null;
}
