using FlowGuard.Flows.Naming;

namespace FlowGuard.Flows.Captures.Payloads;

/// <summary>A DNS query or response (RFC 1035, section 4), read in place as far as its bytes go.</summary>
internal ref struct DnsMessage
{
    public const ushort Port = 53;
    private const int Header = 12, RecordFields = 10, LongestLabel = 63, Pointer = 0xC0;
    private const ushort A = 1, Aaaa = 28, IncrementalTransfer = 251, ZoneTransfer = 252, Internet = 1;

    private ReadOnlySpan<byte> _records;
    private int _answersLeft;

    public ushort Id { get; private set; }

    public bool IsResponse { get; private set; }

    public LookupResult Result { get; private set; }

    /// <summary>The name that was asked for. It is empty where there is no question, as in some refusals.</summary>
    public DomainName Question { get; private set; }

    /// <summary>False for anything but a standard query or its response.</summary>
    public static bool TryRead(ReadOnlySpan<byte> data, out DnsMessage message)
    {
        const byte Response = 0x80, Opcode = 0x78;
        message = default;
        if (data.Length < Header || (data[2] & Opcode) != 0 || data.U16(4) > 1)
            return false;
        message.Id = data.U16(0);
        message.IsResponse = (data[2] & Response) != 0;
        message.Result = (data[3] & 0x0F) switch
        {
            0 => LookupResult.Found,
            3 => LookupResult.NoSuchName,
            _ => LookupResult.Failed,
        };
        if (data.U16(4) == 0 || !TryReadName(data[Header..], out DomainName name, out int length))
            return true;
        ReadOnlySpan<byte> rest = data[(Header + length)..];
        message.Question = name;

        // The addresses in a zone transfer are those of other names.
        if (rest.Length >= 4 && rest.U16(0) is not (IncrementalTransfer or ZoneTransfer))
        {
            message._records = rest[4..];
            message._answersLeft = data.U16(6);
        }

        return true;
    }

    /// <summary>Reads a name of plain labels; a question's has nothing before it to point to.</summary>
    public static bool TryReadName(ReadOnlySpan<byte> data, out DomainName name, out int length)
    {
        name = default;
        length = 0;
        while (length < data.Length && data[length] is > 0 and <= LongestLabel)
            length += 1 + data[length];
        if (length >= data.Length || data[length] != 0 || length > DomainName.Longest + 1)
            return false;

        // A dot within a label must not pass for the end of one.
        Span<byte> text = stackalloc byte[length];
        data[..length].Replace(text, (byte)'.', (byte)'_');
        for (int at = 0; at < length; at += 1 + data[at])
            text[at] = (byte)'.';
        name = length == 0 ? default : DomainName.Of(text[1..]);
        length++;
        return true;
    }

    /// <summary>Takes the next address of the answer section, to which any aliases there lead from the question.</summary>
    public bool TryTakeAddress(out Address address)
    {
        for (address = default; _answersLeft > 0;)
        {
            _answersLeft--;
            ReadOnlySpan<byte> record = AfterName(_records);
            if (record.Length < RecordFields || record.Length < RecordFields + record.U16(8))
                break;
            ReadOnlySpan<byte> value = record.Slice(RecordFields, record.U16(8));
            _records = record[(RecordFields + value.Length)..];
            if (record.U16(2) == Internet && (record.U16(0), value.Length) is (A, 4) or (Aaaa, 16))
            {
                address = Address.FromBytes(value);
                return true;
            }
        }

        return false;
    }

    private static ReadOnlySpan<byte> AfterName(ReadOnlySpan<byte> data)
    {
        while (data is [> 0 and <= LongestLabel, ..])
            data = data.After(1 + data[0]);
        return data switch { [0, .. var rest] => rest, [>= Pointer, _, .. var rest] => rest, _ => default };
    }
}
