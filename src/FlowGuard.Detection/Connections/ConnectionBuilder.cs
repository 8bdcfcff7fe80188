using System.Runtime.InteropServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Population;
using FlowGuard.Detection.State;
using FlowGuard.Detection.Symbols;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>Turns a step's flows into connections: minute by minute, without broadcasts, and with their familiarity.</summary>
internal sealed class ConnectionBuilder : IArchived
{
    private readonly LongFlowSplitter _splitter = new();
    private Connection[] _connections = new Connection[64];
    private Flow[] _pieces = new Flow[16];
    private int _count, _pieceCount;

    public ContactMemory Contacts { get; } = new();

    public ServiceClasses Classes { get; } = new();

    /// <inheritdoc cref="LongFlowSplitter.HasPieceBefore"/>
    public bool HasPieceBefore(long time) => _splitter.HasPieceBefore(time);

    /// <summary>Returns the connections in start order, valid until the next call.</summary>
    public Memory<Connection> Build(in Step step)
    {
        Contacts.Advance(step.Age);
        Classes.Advance(step.Age);
        ReadOnlyMemory<Flow> records = step.Unsuppressed ?? step.Records;
        ArraySegment<Flow> flows = MemoryMarshal.TryGetArray(records, out ArraySegment<Flow> array) ? array : records.ToArray();
        ReadOnlySpan<Flow> pieces = _splitter.TakeDue(step.End);
        if (_connections.Length < flows.Count + pieces.Length)
            _connections = new Connection[(flows.Count + pieces.Length) * 5 / 4];
        (_count, _pieceCount, int piece, int recalled) = (0, 0, 0, 0);
        for (int place = flows.Offset; place < flows.Offset + flows.Count; place++)
        {
            ref readonly Flow flow = ref flows.Array![place];
            while (piece < pieces.Length && pieces[piece].Start <= flow.Start)
                AddPiece(pieces[piece++], step.Home);
            if (!flow.IsBetweenTwoHosts() || IsBroadcast(flow, step.Home))
                continue;
            if (flow.Duration > LongFlowSplitter.Piece)
                AddPiece(_splitter.Admit(flow), step.Home);
            else
                Add(flows.Array, place, step.Home);
            if (_count - recalled >= Cache.Batch)
                Recall(ref recalled);
        }

        while (piece < pieces.Length)
            AddPiece(pieces[piece++], step.Home);
        Recall(ref recalled);
        return _connections.AsMemory(0, _count);
    }

    public void Interrupt()
    {
        _splitter.Clear();
        Contacts.Interrupt();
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
        Classes.Transfer(archive);
    }

    // A subnet's size is not known, but nearly every broadcast address ends in 255.
    private static bool IsBroadcast(in Flow flow, HomeNetworks home) =>
        flow is { Protocol: IpProtocol.Udp, Destination: { IsV4: true } to } && (byte)to.Low == byte.MaxValue
        && (home.DirectionOf(flow) == Direction.Internal || to.Low >> 16 == flow.Source.Low >> 16);

    // The earlier connections keep the array that their pieces are in.
    private void AddPiece(in Flow piece, HomeNetworks home)
    {
        if (_pieceCount == _pieces.Length)
            _pieces = new Flow[2 * _pieceCount];
        _pieces[_pieceCount] = piece;
        Add(_pieces, _pieceCount++, home);
    }

    private void Add(Flow[] flows, int place, HomeNetworks home)
    {
        ref readonly Flow flow = ref flows[place];
        ref Connection connection = ref _connections[_count++];
        connection = new Connection(flows, place);
        connection.Source = Fingerprint.Of(flow.Source);
        connection.Destination = Fingerprint.Of(flow.Destination);
        connection.Service = Service.Of(flow);
        connection.Contact = Fingerprint.Of(connection.Source, connection.Destination, connection.Service.Code);
        connection.ToHome = home.Contains(flow.Destination);
        connection.Direction =
            !home.Contains(flow.Source) ? Direction.Inbound : connection.ToHome ? Direction.Internal : Direction.Outbound;
        connection.Outcome = flow.Result();
        connection.Shape = Shape.Of(flow, connection.Outcome);
    }

    private void Recall(ref int recalled)
    {
        Span<Connection> batch = _connections.AsSpan(recalled, _count - recalled);
        Contacts.Recall(batch);
        foreach (ref Connection connection in batch)
            connection.Class = Classes.Observe(connection);
        recalled = _count;
    }
}
