using FlowGuard.Flows.Captures.Payloads;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Flows.Captures.Inspection;

/// <summary>Finds the TLS hello in the first packets of a QUIC connection, on any port.</summary>
internal sealed class QuicHellos(PartialMessages partial, FlowSink emit, Action<string> warn)
{
    /// <summary>The most Initial packets decrypted in a second, so that a flood cannot stall a live capture.</summary>
    public const int MostPerSecond = 10_000;

    // Enough for a hello in several packets among early data, a Retry and repeats. It also bounds the cryptography.
    private const int MostLooks = 24;

    private readonly QuicKeys _trial = new();
    private readonly QuicCipher _cipher = new();
    private long _second;
    private int _decrypted;
    private bool _hasWarned;

    /// <param name="progress">The conversation's.</param>
    /// <param name="segment">Its next datagram.</param>
    /// <param name="start">When it began.</param>
    public void Add(ref Progress progress, in Segment segment, long start)
    {
        ReadOnlySpan<byte> datagram = segment.Payload;
        bool isQuic = progress.Looks > 0;
        while (progress.Stage != Stage.Done && progress.Looks < MostLooks
            && QuicPacket.TryTake(ref datagram, out QuicPacket packet))
        {
            isQuic = true;
            progress.Looks++;
            if (packet.IsInitial && (progress.End == 0 || progress.End == segment.End) && MayDecrypt())
                Read(ref progress, packet, segment, start);
        }

        progress.Looks += (byte)(datagram.Length == segment.Payload.Length ? 1 : 0);
        if (!isQuic || progress.Looks >= MostLooks)
            partial.Finish(ref progress);
    }

    public void Expire(long now)
    {
        _decrypted = now / EventTime.Second == _second ? _decrypted : 0;
        _second = now / EventTime.Second;
    }

    private void Read(ref Progress progress, in QuicPacket packet, in Segment segment, long start)
    {
        PartialMessage hello = partial.FindOrRent(ref progress);

        // The keys outlast a change of the connection's ID, unless a Retry made it.
        if (hello.Keys.Version != packet.Version || !_cipher.TryOpen(packet, hello.Keys, hello.Stream))
        {
            _trial.Derive(packet.Version, packet.DestinationId);
            if (!_cipher.TryOpen(packet, _trial, hello.Stream))
                return;
            _trial.CopyTo(hello.Keys);
        }

        progress.End = segment.End;
        Parsed result = TlsHello.ReadMessage(hello.Stream.Start, out DomainName name);
        if (result == Parsed.Complete)
            emit(segment.FromClient(NameSource.Tls, start, name).ToFlow());
        if (result != Parsed.Incomplete)
            partial.Finish(ref progress);
    }

    private bool MayDecrypt()
    {
        if (QuicCipher.IsAvailable && _decrypted < MostPerSecond)
        {
            _decrypted++;
            return true;
        }

        if (!_hasWarned)
            warn(QuicCipher.IsAvailable
                ? $"over {MostPerSecond:N0} QUIC Initial packets came in a second, so some server names were not read"
                : "server names in QUIC are not read, because OpenSSL (libssl) was not found");
        _hasWarned = true;
        return false;
    }
}
