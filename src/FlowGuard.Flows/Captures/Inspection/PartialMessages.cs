using FlowGuard.Flows.Captures.Payloads;

namespace FlowGuard.Flows.Captures.Inspection;

/// <summary>
/// Buffers for the messages that wait for another packet. A conversation holds a ticket for one, and need not give it back:
/// when none is free, they are taken from their holders in turn.
/// </summary>
internal sealed class PartialMessages
{
    /// <summary>At most 32 MB, and usually 5. A message waits for a round trip at worst.</summary>
    public const int Limit = 1024;

    private readonly List<PartialMessage> _all = [];
    private readonly Stack<PartialMessage> _free = [];
    private int _next;

    public PartialMessage? Find(in Progress progress) =>
        progress.Ticket != 0 && _all[progress.Ticket & (Limit - 1)] is var held && held.Ticket == progress.Ticket ? held : null;

    public PartialMessage FindOrRent(ref Progress progress)
    {
        if (Find(progress) is { } held)
            return held;
        if (!_free.TryPop(out PartialMessage? message))
        {
            if (_all.Count < Limit)
                _all.Add(new PartialMessage { Ticket = _next });
            message = _all[_next];
            _next = (_next + 1) & (Limit - 1);
        }

        // The low bits are the buffer's place, and the rest count its holders.
        message.Ticket += message.Ticket + Limit == 0 ? 2 * Limit : Limit;
        message.Stream.Clear();
        message.Keys.Forget();
        progress.Ticket = message.Ticket;
        return message;
    }

    public void Release(ref Progress progress)
    {
        if (Find(progress) is { } held)
            _free.Push(held);
        progress.Ticket = 0;
    }

    /// <summary>Ends the search in a conversation's payloads.</summary>
    public void Finish(ref Progress progress)
    {
        Release(ref progress);
        progress.Stage = Stage.Done;
    }
}

/// <summary>What has come of a message, and for QUIC the keys to the rest.</summary>
internal sealed class PartialMessage
{
    public int Ticket { get; set; }

    public StreamBuffer Stream { get; } = new();

    public QuicKeys Keys { get; } = new();
}
