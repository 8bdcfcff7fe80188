namespace FlowGuard.Flows.Tests.Inputs;

internal static class RandomFlows
{
    /// <summary>Flows with every mix of known fields, and values of every size.</summary>
    public static Flow[] Make(int seed, int count)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, count).Select(_ => Next(random))];
    }

    private static Flow Next(Random random)
    {
        var known = (FlowFields)random.Next(512);
        byte protocol = (byte)Value(FlowFields.Protocol, 8);
        int portBits = IpProtocol.IsIcmp(protocol) ? 8 : 16;
        return new Flow
        {
            Known = known,
            Start = random.NextInt64(1L << random.Next(1, 56)),
            Duration = Value(FlowFields.Duration, 41),
            Source = AnyAddress(),
            Destination = AnyAddress(),
            Protocol = protocol,
            SourcePort = (ushort)Value(FlowFields.Ports, portBits),
            DestinationPort = (ushort)Value(FlowFields.Ports, portBits),
            Packets = Value(FlowFields.Packets, 53),
            Bytes = Value(FlowFields.Bytes, 53),
            ReplyPackets = Value(FlowFields.ReplyPackets, 53),
            ReplyBytes = Value(FlowFields.ReplyBytes, 53),
            TcpFlags = (TcpBits)Value(FlowFields.TcpFlags, 8),
            ReplyTcpFlags = (TcpBits)Value(FlowFields.ReplyTcpFlags, 8),
            SamplingRate = (uint)Value(FlowFields.None, 32),
            Continued = random.Next(2) == 0,
        };

        long Value(FlowFields field, int bits) => (known & field) == field ? random.NextInt64(1L << random.Next(bits + 1)) : 0;

        Address AnyAddress() => random.Next(2) == 0
            ? Address.FromV4((uint)Value(FlowFields.None, 32))
            : new Address((ulong)Value(FlowFields.None, 62) << 2, (ulong)Value(FlowFields.None, 62));
    }
}
