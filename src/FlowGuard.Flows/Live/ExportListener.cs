using System.Net;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Exports;
using FlowGuard.Flows.Exports.Decoding;
using FlowGuard.Flows.Naming;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Live;

/// <summary>Receives NetFlow, IPFIX and sFlow on a UDP port. The protocol is found from each datagram.</summary>
internal sealed class ExportListener : IDisposable
{
    private const int DatagramsPerBatch = 256;
    private static readonly TimeSpan LongestWait = TimeSpan.FromMilliseconds(200);

    private readonly Socket _socket;
    private readonly TimeProvider _clock;
    private readonly ReadContext _context;
    private readonly ExportDecoder _decoder;
    private readonly Lock _decoding = new();
    private readonly List<Flow> _flows = [];
    private readonly HashSet<ExportFault> _reported = [ExportFault.None];

    /// <summary>Binds the port. The address <c>::</c> receives IPv4 as well.</summary>
    /// <param name="endpoint">Where to listen.</param>
    /// <param name="options">Settings that have been validated.</param>
    /// <param name="deliver">
    /// Takes the flows, on the thread of <see cref="Run"/>. It is called with none while all is quiet.
    /// </param>
    /// <param name="warn">Takes the first fault of each kind; <see cref="Counters"/> has the rest.</param>
    /// <param name="clock">The clock that exporters' clocks are checked against.</param>
    /// <exception cref="InputException">The port cannot be bound.</exception>
    public ExportListener(
        IPEndPoint endpoint, ExportOptions options, Action<ReadOnlySpan<Flow>> deliver, Action<string> warn, TimeProvider clock)
    {
        _clock = clock;
        _decoder = new ExportDecoder(options, TunnelMode.Inner, (in Flow flow) => _flows.Add(flow));
        _socket = ListeningSocket.Bind(endpoint, SocketType.Dgram, "flow export");
        _context = new ReadContext($"udp {Endpoint}", new ReadOptions(), deliver, warn);
    }

    /// <summary>A datagram gave flows: its sender, how many, and how far the sender's clock is ahead.</summary>
    public event Action<Address, int, long>? Received;

    /// <summary>Any datagram was decoded: its sender, what it gave, and what was wrong with it.</summary>
    public event Action<Address, RecordCount, ExportFault>? Decoded;

    /// <summary>Where it listens, with the port that the system chose if 0 was asked for.</summary>
    public IPEndPoint Endpoint => (IPEndPoint)_socket.LocalEndPoint!;

    public ExportCounters Counters => _decoder.Counters;

    /// <summary>The templates and sampling rates, with a version. Any thread may call this.</summary>
    public byte[] SaveTemplates()
    {
        lock (_decoding)
            return _decoder.Exporters.Save();
    }

    /// <inheritdoc cref="ExporterTable.Load"/>
    public void LoadTemplates(byte[] saved)
    {
        lock (_decoding)
            _decoder.Exporters.Load(saved);
    }

    /// <summary>Receives on the calling thread until cancelled.</summary>
    public void Run(CancellationToken stop)
    {
        byte[] buffer = new byte[ushort.MaxValue];
        var sender = new SocketAddress(_socket.AddressFamily);
        while (!stop.IsCancellationRequested)
        {
            TimeSpan wait = LongestWait;
            for (int taken = 0; taken < DatagramsPerBatch && _socket.Poll(wait, SelectMode.SelectRead); taken++)
            {
                wait = TimeSpan.Zero;
                int length = _socket.ReceiveFrom(buffer, SocketFlags.None, sender);
                Decode(ListeningSocket.AddressOf(sender), NetworkOrder.U16(sender.Buffer.Span, 2), buffer.AsSpan(0, length));
            }

            lock (_decoding)
                _decoder.Advance(EventTime.From(_clock.GetUtcNow()));
            _context.Flush();
        }
    }

    public void Dispose() => _socket.Dispose();

    // Flows are passed on outside the lock, so that a consumer that is saving the templates cannot block itself.
    private void Decode(Address sender, ushort port, ReadOnlySpan<byte> datagram)
    {
        ExportFault fault;
        lock (_decoding)
            fault = _decoder.Decode(sender, port, datagram, EventTime.From(_clock.GetUtcNow()));
        var records = RecordCount.Of(CollectionsMarshal.AsSpan(_flows));
        Decoded?.Invoke(sender, records, fault);
        if (records.Flows > 0)
            Received?.Invoke(sender, (int)records.Flows, -_decoder.Latest?.ClockError ?? 0);
        foreach (Flow flow in _flows)
            _context.Emit(flow);
        _flows.Clear();

        // A template can release a great many held records at once.
        _flows.Capacity = Math.Min(_flows.Capacity, ushort.MaxValue);
        if (_reported.Add(fault))
            _context.Warn($"{fault.Describe(sender)}; more of the kind are only counted");
    }
}
