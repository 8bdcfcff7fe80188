using FlowGuard.Flows;

namespace FlowGuard.Detection.State;

/// <summary>Addresses, flows and lists on a plain stream, for <see cref="Archive"/> and the service's checkpoints.</summary>
internal static class StateEncoding
{
    // A bit beside a flow's marks. Flows saved without an exporter read as they always did.
    private const int ExporterFollows = 0x80;

    public static void Write(this BinaryWriter writer, Address address)
    {
        writer.Write7BitEncodedInt64((long)address.High);
        writer.Write(address.Low);
    }

    public static Address ReadAddress(this BinaryReader reader) => new((ulong)reader.Read7BitEncodedInt64(), reader.ReadUInt64());

    public static void WriteList<T>(this BinaryWriter writer, IReadOnlyCollection<T> items, Action<T> writeItem)
    {
        writer.Write(items.Count);
        foreach (T item in items)
            writeItem(item);
    }

    public static List<T> ReadList<T>(this BinaryReader reader, Func<T> readItem)
    {
        List<T> items = [];
        for (int left = reader.ReadInt32(); left > 0; left--)
            items.Add(readItem());
        return items;
    }

    public static void Write(this BinaryWriter writer, Flow flow)
    {
        writer.Write(flow.Start);
        writer.Write(flow.Source);
        writer.Write(flow.Destination);
        ReadOnlySpan<long> amounts =
            [flow.Duration, flow.Packets, flow.Bytes, flow.ReplyPackets, flow.ReplyBytes, flow.SamplingRate];
        foreach (long value in amounts)
            writer.Write7BitEncodedInt64(value);
        writer.Write(flow.SourcePort);
        writer.Write(flow.DestinationPort);
        writer.Write((ushort)flow.Known);
        writer.Write(flow.Protocol);
        writer.Write((byte)flow.TcpFlags);
        writer.Write((byte)flow.ReplyTcpFlags);
        writer.Write((byte)((int)flow.Marks | (flow.Exporter != 0 ? ExporterFollows : 0)));
        if (flow.Exporter != 0)
            writer.Write(flow.Exporter);
    }

    public static Flow ReadFlow(this BinaryReader reader)
    {
        Flow flow = reader.ReadFlowValues();
        int marks = reader.ReadByte();
        flow.Marks = (FlowMarks)(marks & ~ExporterFollows);
        flow.Exporter = (marks & ExporterFollows) != 0 ? reader.ReadUInt16() : default;
        return flow;
    }

    private static Flow ReadFlowValues(this BinaryReader reader) => new()
    {
        Start = reader.ReadInt64(),
        Source = reader.ReadAddress(),
        Destination = reader.ReadAddress(),
        Duration = reader.Read7BitEncodedInt64(),
        Packets = reader.Read7BitEncodedInt64(),
        Bytes = reader.Read7BitEncodedInt64(),
        ReplyPackets = reader.Read7BitEncodedInt64(),
        ReplyBytes = reader.Read7BitEncodedInt64(),
        SamplingRate = (uint)reader.Read7BitEncodedInt64(),
        SourcePort = reader.ReadUInt16(),
        DestinationPort = reader.ReadUInt16(),
        Known = (FlowFields)reader.ReadUInt16(),
        Protocol = reader.ReadByte(),
        TcpFlags = (TcpBits)reader.ReadByte(),
        ReplyTcpFlags = (TcpBits)reader.ReadByte(),
    };
}
