using System.Text;

namespace FlowGuard.Flows.Reading;

/// <summary>Binary files that people may take for readable, and how to convert each.</summary>
internal static class ForeignFormats
{
    private const string Nfcapd = "an nfcapd file; convert it with: nfdump -r FILE -o csv";
    private const string Argus = "a binary Argus file; convert it with: ra -r FILE -n -u -c , -Z b -s +dur +spkts +sbytes";
    private const string ToPcap = "convert it with: editcap -F pcapng FILE OUT.pcapng";

    // Each character of a signature stands for one byte.
    private static readonly (int Offset, string Signature, string Advice)[] Known =
    [
        (0, "FLOWGARD", "a FlowGuard model or checkpoint, not traffic; a model goes after --model"),
        (0, "\u000C\u00A5", Nfcapd),
        (0, "\u00A5\u000C", Nfcapd),
        (0, "\u00DE\u00AD\u00BE\u00EF", "a SiLK file; convert it with: rwcut --delimited FILE"),
        (4, "\u00E5\u0071\u002D\u00CB", Argus),
        (4, "\u00E5\u0061\u007A\u00CB", Argus),
        (0, "\u00CF\u0010", "a flow-tools file; convert it with: ft2nfdump -r FILE -w OUT && nfdump -r OUT -o csv"),
        (0, "\0\n", "an IPFIX file; convert it with: rwipfix2silk FILE | rwcut --delimited"),
        (0, "SQLite format", "an SQLite database; export it with: sqlite3 -csv -header FILE 'SELECT * FROM flows'"),
        (0, "PK\u0003\u0004", "a zip archive or a workbook; unpack it with: unzip FILE, or save the sheet as CSV"),
        (0, "\u00D0\u00CF\u0011\u00E0", "an Excel workbook; save the sheet as CSV"),
        (0, "BZh", "compressed with bzip2; unpack it with: bzip2 -dc FILE"),
        (0, "\u00FD7zXZ", "compressed with xz; unpack it with: xz -dc FILE"),
        (0, "\u0004\"M\u0018", "compressed with LZ4; unpack it with: lz4 -dc FILE"),
        (0, "7z\u00BC\u00AF", "a 7-Zip archive; unpack it with: 7z x FILE"),
        (257, "ustar", "a tar archive; unpack it with: tar -xf FILE"),
        (0, "snoop\0", $"a snoop capture; {ToPcap}"),
        (0, "GMBU", $"a Network Monitor capture; {ToPcap}"),
    ];

    /// <summary>What a file is and how to convert it, or null where its first bytes do not tell.</summary>
    public static string? Identify(ReadOnlySpan<byte> head)
    {
        foreach ((int offset, string signature, string advice) in Known)
        {
            if (head.Length > offset && head[offset..].StartsWith(Encoding.Latin1.GetBytes(signature)))
                return $"it is {advice}";
        }

        return null;
    }

    public static string Explain(ReadOnlySpan<byte> head) =>
        Identify(head) ?? "its format is unknown; FlowGuard reads pcap and pcapng captures, and flow logs in CSV or JSON";
}
