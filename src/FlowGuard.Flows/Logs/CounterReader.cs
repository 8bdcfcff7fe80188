namespace FlowGuard.Flows.Logs;

/// <summary>What a log's rows have shown of its <see cref="Field.OutBytes"/>. A later value overrules an earlier one.</summary>
internal enum OutCounters : byte
{
    Unknown,
    RepeatIn,
    AreReplies,
}

/// <summary>Works out the packets and bytes of each direction from whichever counters a record has.</summary>
internal sealed class CounterReader(LogRecord record, FieldReader read)
{
    // A total of no more than one full packet is no transfer, and may be a probe that nothing answered.
    private const int LargestPacket = 1500;

    public OutCounters Out { get; set; }

    public void Read(ref Flow flow)
    {
        bool twoWay = Resolve();
        FlowFields known =
            If(read.Count(Field.Packets, out long packets), FlowFields.Packets)
            | If(read.Count(Field.Bytes, out long bytes), FlowFields.Bytes);
        if (record.Has(Field.OutBytes) || record.Has(Field.OutPackets))
            ResolveOut(flow, packets, bytes);
        known |= If(read.Count(Field.ReplyPackets, out long replyPackets), FlowFields.ReplyPackets)
            | If(read.Count(Field.ReplyBytes, out long replyBytes), FlowFields.ReplyBytes);
        if (read.Count(Field.TotalPackets, out long total))
            known |= Apportion(total, ref packets, ref replyPackets, known, FlowFields.Packets, FlowFields.ReplyPackets, twoWay);
        if (read.Count(Field.TotalBytes, out total))
        {
            if ((known & (FlowFields.Bytes | FlowFields.ReplyBytes)) == 0)
                record.Doubts |= Doubts.OnlyTotal;
            known |= Apportion(total, ref bytes, ref replyBytes, known, FlowFields.Bytes, FlowFields.ReplyBytes, twoWay);
        }

        (flow.Packets, flow.Bytes, flow.ReplyPackets, flow.ReplyBytes) = (packets, bytes, replyPackets, replyBytes);
        flow.Known |= known;
    }

    /// <summary>Shares a total that the format has not shared itself, so that a download is not taken for an upload.</summary>
    public void ShareTotal(ref Flow flow)
    {
        if (!record.Has(Field.TotalBytes) || record.Has(Field.Bytes) || flow.Has(FlowFields.ReplyBytes)
            || flow.Bytes <= LargestPacket)
            return;
        flow.ReplyBytes = flow.Bytes / 2;
        flow.Bytes -= flow.ReplyBytes;
        flow.Known |= FlowFields.ReplyBytes;
    }

    private static FlowFields If(bool known, FlowFields field) => known ? field : FlowFields.None;

    // Derives the side that a record lacks from the total of both. A total alone stands as the source's.
    private static FlowFields Apportion(
        long total, ref long sent, ref long replied, FlowFields known, FlowFields sentField, FlowFields replyField, bool twoWay)
    {
        if ((known & sentField) == 0)
        {
            sent = Math.Max(0, total - replied);
            return sentField;
        }

        if ((known & replyField) != 0 || (total <= sent && !twoWay))
            return FlowFields.None;
        replied = Math.Max(0, total - sent);
        return replyField;
    }

    // A bare "bytes" is the source's, unless another column has those. Returns whether totals are sure to be of two ways.
    private bool Resolve()
    {
        record.Copy(Field.DeltaBytes, Field.Bytes);
        record.Copy(Field.BytesSoFar, Field.Bytes);
        if (!record.Has(Field.BareBytes) && !record.Has(Field.BarePackets))
            return record.Format.TotalsAreTwoWay;
        bool totals = record.Format.BareCountersAreTotals;
        bool inferred = record.Has(Field.BareBytes) && record.Has(Field.Bytes) && !totals;
        record.Doubts |= inferred && !record.Has(Field.ReplyBytes) ? Doubts.BareIsTotal : 0;
        record.Move(Field.BareBytes, totals || inferred ? Field.TotalBytes : Field.Bytes);
        record.Move(Field.BarePackets, totals || record.Has(Field.Packets) ? Field.TotalPackets : Field.Packets);
        return !inferred && record.Format.TotalsAreTwoWay;
    }

    // Pings and NTP are answered with as much as they send. Where anything else seems to be, the counters repeat.
    private void ResolveOut(in Flow flow, long packets, long bytes)
    {
        const int Ntp = 123, LargestHeaders = 94;
        bool same = (!read.Count(Field.OutPackets, out long outPackets) || outPackets == packets)
            & (!read.Count(Field.OutBytes, out long outBytes) || outBytes == bytes) && outBytes > 0;
        bool symmetric = flow.Protocol != IpProtocol.Tcp
            && (flow.Protocol != IpProtocol.Udp || flow.SourcePort == Ntp || flow.DestinationPort == Ntp);
        if (!same)
            Out = OutCounters.AreReplies;
        else if (!symmetric && Out == OutCounters.Unknown)
            Out = OutCounters.RepeatIn;

        // A collector may mix exporters of both kinds, and TCP with data is never that even.
        bool tcpData = flow.Protocol == IpProtocol.Tcp && packets > 0 && bytes > LargestHeaders * packets;
        if (same && (Out == OutCounters.RepeatIn || tcpData))
        {
            record.Doubts |= Doubts.OutRepeatsIn;
            record.Remove(Field.OutPackets);
            record.Remove(Field.OutBytes);
        }

        record.Move(Field.OutPackets, Field.ReplyPackets);
        record.Move(Field.OutBytes, Field.ReplyBytes);
    }
}
