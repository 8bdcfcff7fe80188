namespace FlowGuard.Flows.Captures.Payloads;

/// <summary>What came of looking for a name in the first bytes of a stream.</summary>
internal enum Parsed
{
    /// <summary>The bytes are of another protocol, or are not valid.</summary>
    Other,

    /// <summary>They end too soon to tell.</summary>
    Incomplete,

    /// <summary>The name was found, or there is certainly none.</summary>
    Complete,
}
