using FlowGuard.Flows;

namespace FlowGuard.Detection.State;

/// <summary>How the values that several parts of the engine hold are saved. Fields go one by one, never as raw memory.</summary>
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

    public static void Write(this BinaryWriter writer, Finding finding)
    {
        writer.Write(finding.Detector);
        writer.Write((byte)finding.Kind);
        writer.Write(finding.Onset);
        writer.Write(finding.Message);
        writer.Write(finding.Statistic);
        writer.Write(finding.Threshold);
        writer.Write(finding.Observed);
        writer.Write(finding.Usual);
        writer.Write(finding.Unit);
        writer.WriteList(finding.Hosts, writer.Write);
        WriteOptional(finding.Source);
        WriteOptional(finding.Destination);
        writer.Write(finding.Protocol ?? -1);
        writer.Write(finding.Port ?? -1);
        writer.WriteList(finding.Path, writer.Write);
        writer.WriteList(finding.Peers, WriteTally);
        writer.WriteList(finding.Services, WriteTally);
        writer.WriteList(finding.Samples, writer.Write);

        void WriteOptional(Address? address)
        {
            writer.Write(address.HasValue);
            if (address.HasValue)
                writer.Write(address.Value);
        }

        void WriteTally(Tally tally)
        {
            writer.Write(tally.Name);
            writer.Write(tally.Flows);
        }
    }

    public static Finding ReadFinding(this BinaryReader reader) => new()
    {
        Detector = reader.ReadString(),
        Kind = (AnomalyKind)reader.ReadByte(),
        Onset = reader.ReadInt64(),
        Message = reader.ReadString(),
        Statistic = reader.ReadDouble(),
        Threshold = reader.ReadDouble(),
        Observed = reader.ReadDouble(),
        Usual = reader.ReadDouble(),
        Unit = reader.ReadString(),
        Hosts = reader.ReadList(reader.ReadAddress),
        Source = reader.ReadBoolean() ? reader.ReadAddress() : null,
        Destination = reader.ReadBoolean() ? reader.ReadAddress() : null,
        Protocol = reader.ReadInt32() is >= 0 and var protocol ? (byte)protocol : null,
        Port = reader.ReadInt32() is >= 0 and var port ? (ushort)port : null,
        Path = reader.ReadList(reader.ReadAddress),
        Peers = reader.ReadList(() => new Tally(reader.ReadString(), reader.ReadInt64())),
        Services = reader.ReadList(() => new Tally(reader.ReadString(), reader.ReadInt64())),
        Samples = reader.ReadList(reader.ReadFlow),
    };
}
