using FlowGuard.Flows.Captures;

namespace FlowGuard.Flows.Exports.Templates;

/// <summary>The layout of a NetFlow v9 or IPFIX record.</summary>
internal sealed class Template
{
    /// <summary>The lowest template id. Sets with lower ids hold the templates themselves.</summary>
    public const int FirstId = 256;

    private const ushort VariableLength = ushort.MaxValue, EnterpriseBit = 0x8000;
    private const byte LongLength = 255;
    private readonly Field[] _fields;

    private Template(byte[] definition, bool isOptions, Field[] fields)
    {
        (Definition, IsOptions, _fields) = (definition, isOptions, fields);
        ShortestRecord = fields.Sum(field => field.Length == VariableLength ? 1 : field.Length);
    }

    /// <summary>The template as it was sent, which is also how it is saved.</summary>
    public byte[] Definition { get; }

    /// <summary>Whether its records describe the exporter rather than flows.</summary>
    public bool IsOptions { get; }

    /// <summary>Anything shorter at the end of a set is padding.</summary>
    public int ShortestRecord { get; }

    /// <summary>The length of the definition at the start of these bytes; 0 where it is not all there.</summary>
    public static int Measure(ReadOnlySpan<byte> data, ExportProtocol protocol, bool isOptions, out int fields)
    {
        int length = Header(data, protocol, isOptions, out fields, out _);
        for (int i = 0; i < fields && length <= data.Length; i++)
            length += protocol == ExportProtocol.Ipfix && length < data.Length && data[length] >= EnterpriseBit >> 8 ? 8 : 4;
        return length <= data.Length ? length : 0;
    }

    /// <summary>Reads a definition of the length that <see cref="Measure"/> gave.</summary>
    public static Template Parse(ReadOnlySpan<byte> definition, ExportProtocol protocol, bool isOptions)
    {
        int offset = Header(definition, protocol, isOptions, out int count, out int scopes);
        List<Field> fields = new(count);
        for (int i = 0; i < count; i++)
        {
            ushort id = definition.U16(offset), length = definition.U16(offset + 2);
            bool enterprise = protocol == ExportProtocol.Ipfix && id >= EnterpriseBit;
            Element element = enterprise ? InformationElements.Of(definition.U32(offset + 4), id - EnterpriseBit, length)
                : i < scopes ? InformationElements.OfScope(id, length)
                : InformationElements.Of(0, id, length);
            offset += enterprise ? 8 : 4;
            if (length > 0)
                fields.Add(new Field(element, length));
        }

        return new Template(definition.ToArray(), isOptions, [.. fields]);
    }

    /// <summary>Reads the record at an offset of a set, and returns where it ends; -1 where it overruns the set.</summary>
    public int Read(ReadOnlySpan<byte> set, int offset, RecordValues values)
    {
        values.Clear();
        foreach (Field field in _fields)
        {
            int length = field.Length == VariableLength ? ReadLength(set, ref offset) : field.Length;
            if (length > set.Length - offset)
                return -1;
            if (field.Element != Element.Unused)
                values.Set(field.Element, set, offset, length);
            offset += length;
        }

        return offset;
    }

    private static int ReadLength(ReadOnlySpan<byte> set, ref int offset)
    {
        if (offset < set.Length && set[offset] != LongLength)
            return set[offset++];
        offset += 3;
        return offset <= set.Length ? set.U16(offset - 2) : 0;
    }

    // NetFlow v9 gives an options template's two parts in bytes. IPFIX counts fields, and its scopes are ordinary elements.
    private static int Header(ReadOnlySpan<byte> data, ExportProtocol protocol, bool isOptions, out int fields, out int scopes)
    {
        (fields, scopes) = (data.Length >= 4 ? data.U16(2) : 0, 0);
        if (!isOptions || (protocol == ExportProtocol.Ipfix && fields == 0))
            return 4;
        if (protocol == ExportProtocol.NetFlow9 && data.Length >= 6)
            (fields, scopes) = ((fields + data.U16(4)) / 4, fields / 4);
        return 6;
    }

    private readonly record struct Field(Element Element, ushort Length);
}
