using System.Runtime.InteropServices;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Identity;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Detection.Detectors;

/// <summary>A step as the host detector tests it, valid until its buffer is cleared.</summary>
/// <param name="All">The connections in start order, and after them the lookups that are counted.</param>
/// <param name="Count">How many are connections.</param>
/// <param name="Changes">The hosts that have moved or been named.</param>
internal readonly record struct PreparedStep(Memory<Connection> All, int Count, HostChange[] Changes);

/// <summary>
/// Turns a step's flows into connections: minute by minute, without broadcasts, and with what earlier records alone tell of them.
/// </summary>
internal sealed class ConnectionBuilder : IArchived
{
    private readonly LongFlowSplitter _splitter = new();
    private readonly ServiceClasses _classes = new();
    private readonly TryMemory _tries = new();
    private readonly List<Flow> _late = [];

    // Kept from the first late flow on.
    private RecentStarts? _starts;
    private long _learnedUntil;

    // How many of the step's name records have been taken, and how many connections made.
    private int _named, _count;

    public ConnectionBuilder(DetectionOptions options)
    {
        Contacts = new ContactMemory(_tries);
        Identifier = new Identifier(options);
    }

    /// <summary>Is saved with this, but not used in building.</summary>
    public ContactMemory Contacts { get; }

    public Identifier Identifier { get; }

    /// <inheritdoc cref="LongFlowSplitter.HasPieceBefore"/>
    public bool HasPieceBefore(long time) => _splitter.HasPieceBefore(time);

    public PreparedStep Build(in Step step, ConnectionBuffer buffer)
    {
        _tries.Advance(step.Age);
        _classes.Advance(step.Age);
        Identifier.Advance(step.Age);
        ReadOnlyMemory<Flow> records = step.Unsuppressed ?? step.Records;
        ArraySegment<Flow> flows = MemoryMarshal.TryGetArray(records, out ArraySegment<Flow> array) ? array : records.ToArray();
        ReadOnlySpan<Flow> pieces = _splitter.TakeDue(step.End, step.HasLate ? LateAmong(flows, step.Home) : []);
        _starts?.Advance(step.Age);
        _learnedUntil = step.Learning ? step.End : _learnedUntil;
        Memory<Connection> room = buffer.Take(flows.Count + pieces.Length + step.Names.Length, 2 * pieces.Length);
        Span<Connection> connections = room.Span;
        int piece = 0, recalled = 0;
        _named = _count = 0;
        for (int place = flows.Offset; place < flows.Offset + flows.Count; place++)
        {
            ref readonly Flow flow = ref flows.Array![place];
            while (piece < pieces.Length && pieces[piece].Start <= flow.Start)
                Add(connections, buffer.Keep(pieces.Slice(piece++, 1)), step, buffer);
            if (flow.IsLate || !IsConnection(flow, step.Home))
                continue;
            bool isLong = flow.Duration > LongFlowSplitter.Piece;
            Add(connections, isLong ? buffer.Keep(_splitter.Admit(flow)) : (flows.Array, place), step, buffer);
            if (_count - recalled < Cache.Batch)
                continue;
            Recall(connections[recalled.._count]);
            recalled = _count;
        }

        while (piece < pieces.Length)
            Add(connections, buffer.Keep(pieces.Slice(piece++, 1)), step, buffer);
        Recall(connections[recalled.._count]);
        return Complete(room, step, buffer);
    }

    /// <summary>Takes only the names of a step whose flows are not judged.</summary>
    public PreparedStep Skip(in Step step)
    {
        Interrupt();
        _named = 0;
        AddNames(step, long.MaxValue);
        Identifier.Lookups.Clear();
        return new PreparedStep(default, 0, TakeChanges());
    }

    public void Interrupt()
    {
        _splitter.Clear();
        _tries.Interrupt();
        _starts = null;
        _learnedUntil = 0;
        Identifier.Interrupt();
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new Reading(ReadingKind.Table, "long_flows", _splitter.Count, High: LongFlowSplitter.Limit));
        readings.Add(new Reading(ReadingKind.Count, "long_flows_shed", _splitter.Shed));
        Identifier.Read(readings);
    }

    public void Transfer(Archive archive)
    {
        _splitter.Transfer(archive);
        Contacts.Transfer(archive);
        _classes.Transfer(archive);
        if (archive.Version >= 4)
            Identifier.Transfer(archive);
    }

    /// <summary>What only a state has.</summary>
    public void TransferForLateFlows(Archive archive)
    {
        archive.Value(ref _learnedUntil);
        archive.Optional(ref _starts);
        Identifier.TransferForLateFlows(archive);
    }

    private static bool IsConnection(in Flow flow, HomeNetworks home) => flow.IsBetweenTwoHosts() && !IsBroadcast(flow, home);

    // A subnet's size is not known, but nearly every broadcast address ends in 255.
    private static bool IsBroadcast(in Flow flow, HomeNetworks home) =>
        flow is { Protocol: IpProtocol.Udp, Destination: { IsV4: true } to } && (byte)to.Low == byte.MaxValue
        && (home.DirectionOf(flow) == Direction.Internal || to.Low >> 16 == flow.Source.Low >> 16);

    private ReadOnlySpan<Flow> LateAmong(ReadOnlySpan<Flow> flows, HomeNetworks home)
    {
        _starts ??= new RecentStarts();
        _late.Clear();
        foreach (ref readonly Flow flow in flows)
        {
            if (flow.IsLate && IsConnection(flow, home))
                _late.Add(flow);
        }

        return CollectionsMarshal.AsSpan(_late);
    }

    private void Add(Span<Connection> connections, (Flow[] Flows, int Place) flow, in Step step, ConnectionBuffer buffer)
    {
        ref Connection connection = ref connections[_count];
        connection.Describe(flow.Flows, flow.Place, step.Home);
        bool isLate = connection.Flow.IsLate;
        if (isLate)
        {
            connection.Lag = (int)Math.Min(int.MaxValue, (step.Start - connection.Flow.Start) / EventTime.Second);
            connection.Familiarity |= connection.Flow.Start < _learnedUntil ? Familiarity.FromLearning : 0;
        }

        // A late flow's name may have come with it, and then has a time in this step.
        if (_named < step.Names.Length)
            AddNames(step, isLate ? long.MaxValue : connection.Flow.Start);
        _count += Identifier.Identify(ref connection, step, buffer) ? 1 : 0;
    }

    private void AddNames(in Step step, long until)
    {
        for (ReadOnlySpan<Flow> names = step.Names.Span; _named < names.Length && names[_named].Start <= until; _named++)
            Identifier.Add(NameRecord.Of(names[_named]), step);
    }

    private PreparedStep Complete(Memory<Connection> room, in Step step, ConnectionBuffer buffer)
    {
        AddNames(step, long.MaxValue);
        int lookups = Identifier.Lookups.Count;
        for (int lookup = 0; lookup < lookups; lookup++)
            Identifier.Describe(ref room.Span[_count + lookup], lookup, step, buffer);
        Identifier.Lookups.Clear();
        buffer.GiveBack(room.Length - _count - lookups);
        return new PreparedStep(room[..(_count + lookups)], _count, TakeChanges());
    }

    private HostChange[] TakeChanges()
    {
        HostChange[] changes = [.. Identifier.Changes];
        Identifier.Changes.Clear();
        return changes;
    }

    private void Recall(Span<Connection> batch)
    {
        _tries.Recall(batch);
        _starts?.Recall(batch);
        foreach (ref Connection connection in batch)
            connection.Class = _classes.Observe(connection);
    }
}
