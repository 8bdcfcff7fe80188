namespace FlowGuard.Flows.Logs;

/// <summary>The choices that had to be made where a log can be read in more than one way.</summary>
[Flags]
internal enum Doubts
{
    None = 0,
    OnlyTotal = 1,
    BareIsTotal = 2,
    InAndOut = 4,
    OutRepeatsIn = 8,
    UptimeWithoutClock = 16,
    NoYear = 32,
    UnknownZone = 64,
    NoVerdict = 128,
    AsaTotal = 256,
}

/// <summary>Says each of the <see cref="Doubts"/> in words.</summary>
internal static class DoubtText
{
    public const string OnlyTotal = "its bytes are a total of both directions, which is shared evenly, so uploads are not seen; "
        + "log the source's bytes too (for Argus, ra -s +sbytes), or name them with --columns bytes=NAME";

    // A choice that is nearly always right is only in the summary.
    private static readonly (Doubts Doubt, bool Warns, string Text)[] Texts =
    [
        (Doubts.OnlyTotal, true, OnlyTotal),
        (Doubts.BareIsTotal, false, "a column that does not name its direction is taken as the total of both"),
        (Doubts.InAndOut, false, "bytes_out is taken as sent by the source and bytes_in as received by it; "
            + "if it is the other way round, add --columns bytes=bytes_in,reply_bytes=bytes_out"),
        (Doubts.OutRepeatsIn, false, "its out counters repeat its in counters, so they are not taken for replies"),
        (Doubts.UptimeWithoutClock, true, "its times are the exporter's uptime, so each flow is taken to end when it was "
            + "received; a sys_uptime column would make them exact"),
        (Doubts.NoYear, true, "its syslog times have no year, so they are taken to be of the year up to the file's last change"),
        (Doubts.UnknownZone, true, "it names a time zone that has several meanings or none, so --timezone applies"),
        (Doubts.NoVerdict, false, "some logged packets have no word such as DROP or ACCEPT in their prefix, "
            + "so their outcome is unknown; the rule's log prefix sets it"),
        (Doubts.AsaTotal, true, "an ASA logs the bytes of both directions as one count, which is shared evenly, so uploads are "
            + "not seen; its NetFlow export has each direction"),
    ];

    public static IEnumerable<(bool Warns, string Text)> Of(Doubts doubts) =>
        Texts.Where(entry => (doubts & entry.Doubt) != 0).Select(entry => (entry.Warns, entry.Text));
}
