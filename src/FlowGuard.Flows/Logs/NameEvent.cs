namespace FlowGuard.Flows.Logs;

/// <summary>What a record that is no flow tells of names.</summary>
internal enum NameEvent
{
    None,

    /// <summary>A <see cref="Field.Query"/>, with its <see cref="Field.Result"/> and <see cref="Field.Answers"/>.</summary>
    Dns,

    /// <summary>One resource record of a response whose others are on the next lines.</summary>
    DnsPart,

    /// <summary>A client's hello, whose name is in <see cref="Field.DestinationName"/> if it has one.</summary>
    Tls,

    /// <summary>The same in QUIC or DTLS.</summary>
    TlsOverUdp,

    /// <summary>A request, with its <see cref="Field.Method"/>, <see cref="Field.Host"/> and <see cref="Field.Url"/>.</summary>
    Http,

    /// <summary>A web filter's record of a connection, whose host or URL is in <see cref="Field.Host"/>.</summary>
    Visit,

    /// <summary>The source's lease, to <see cref="Field.SourceMac"/> under the name in <see cref="Field.Query"/>.</summary>
    Lease,

    /// <summary>A whole name record in FlowGuard's own form.</summary>
    Own,
}
