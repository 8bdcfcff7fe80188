namespace FlowGuard.Flows.Live;

/// <summary>Takes what syslog listeners receive. Each calls it from its own thread.</summary>
internal interface ISyslogSink
{
    /// <summary>While it is, connections are not read, which makes their senders wait.</summary>
    bool IsFull { get; }

    /// <summary>Asked for each datagram and each connection.</summary>
    bool Allows(Address sender);

    /// <summary>Returns whether the message was of any use.</summary>
    bool Add(Address sender, ReadOnlySpan<byte> message);

    /// <summary>Passes on what was added. Datagrams may be dropped, since their senders cannot be made to wait.</summary>
    void Flush(bool mayDrop);

    /// <summary>A message was lost on a connection, or the connection itself was.</summary>
    void Report(Address sender, string problem, bool isMessage = false);
}
