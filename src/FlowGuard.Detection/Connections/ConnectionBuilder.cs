using System.Runtime.InteropServices;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>
/// Turns a step's flows into connections: minute by minute, without broadcasts, and with what earlier flows alone tell of them.
/// </summary>
internal sealed class ConnectionBuilder : IArchived
{
    private readonly LongFlowSplitter _splitter = new();
    private readonly ServiceClasses _classes = new();
    private readonly TryMemory _tries = new();

    public ConnectionBuilder() => Contacts = new ContactMemory(_tries);

    /// <summary>Is saved with this, but not used in building.</summary>
    public ContactMemory Contacts { get; }

    /// <inheritdoc cref="LongFlowSplitter.HasPieceBefore"/>
    public bool HasPieceBefore(long time) => _splitter.HasPieceBefore(time);

    /// <summary>Returns the connections in start order, valid until the buffer is cleared.</summary>
    public Memory<Connection> Build(in Step step, ConnectionBuffer buffer)
    {
        _tries.Advance(step.Age);
        _classes.Advance(step.Age);
        ReadOnlyMemory<Flow> records = step.Unsuppressed ?? step.Records;
        ArraySegment<Flow> flows = MemoryMarshal.TryGetArray(records, out ArraySegment<Flow> array) ? array : records.ToArray();
        ReadOnlySpan<Flow> pieces = _splitter.TakeDue(step.End);
        Memory<Connection> room = buffer.Take(flows.Count + pieces.Length);
        Span<Connection> connections = room.Span;
        (int count, int piece, int recalled) = (0, 0, 0);
        for (int place = flows.Offset; place < flows.Offset + flows.Count; place++)
        {
            ref readonly Flow flow = ref flows.Array![place];
            while (piece < pieces.Length && pieces[piece].Start <= flow.Start)
                DescribePiece(ref connections[count++], pieces[piece++], buffer, step.Home);
            if (!flow.IsBetweenTwoHosts() || IsBroadcast(flow, step.Home))
                continue;
            if (flow.Duration > LongFlowSplitter.Piece)
                DescribePiece(ref connections[count++], _splitter.Admit(flow), buffer, step.Home);
            else
                connections[count++].Describe(flows.Array, place, step.Home);
            if (count - recalled < Cache.Batch)
                continue;
            Recall(connections[recalled..count]);
            recalled = count;
        }

        while (piece < pieces.Length)
            DescribePiece(ref connections[count++], pieces[piece++], buffer, step.Home);
        Recall(connections[recalled..count]);
        return room[..count];
    }

    public void Interrupt()
    {
        _splitter.Clear();
        _tries.Interrupt();
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new Reading(ReadingKind.Table, "long_flows", _splitter.Count, High: LongFlowSplitter.Limit));
        readings.Add(new Reading(ReadingKind.Count, "long_flows_shed", _splitter.Shed));
    }

    public void Transfer(Archive archive)
    {
        _splitter.Transfer(archive);
        Contacts.Transfer(archive);
        _classes.Transfer(archive);
    }

    // A subnet's size is not known, but nearly every broadcast address ends in 255.
    private static bool IsBroadcast(in Flow flow, HomeNetworks home) =>
        flow is { Protocol: IpProtocol.Udp, Destination: { IsV4: true } to } && (byte)to.Low == byte.MaxValue
        && (home.DirectionOf(flow) == Direction.Internal || to.Low >> 16 == flow.Source.Low >> 16);

    private static void DescribePiece(ref Connection connection, in Flow piece, ConnectionBuffer buffer, HomeNetworks home)
    {
        (Flow[] flows, int place) = buffer.Keep(piece);
        connection.Describe(flows, place, home);
    }

    private void Recall(Span<Connection> batch)
    {
        _tries.Recall(batch);
        foreach (ref Connection connection in batch)
            connection.Class = _classes.Observe(connection);
    }
}
