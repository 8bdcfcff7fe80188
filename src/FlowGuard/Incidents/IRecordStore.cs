namespace FlowGuard.Incidents;

/// <summary>Small named records that all workers and commands share. One thread uses a store at a time.</summary>
internal interface IRecordStore : IDisposable
{
    /// <summary>Where a record is, in words.</summary>
    string PlaceOf(string key);

    /// <summary>Every record at first, and then those that anyone has written or removed since the last call.</summary>
    /// <exception cref="IOException">The store cannot be read now.</exception>
    List<StoredRecord> ReadChanges(CancellationToken cancel);

    /// <exception cref="IOException">Some may not have been written.</exception>
    void Write(IReadOnlyList<StoredRecord> records, CancellationToken cancel);
}

/// <summary>A record. Without content, it is removed.</summary>
internal sealed record StoredRecord(string Key, byte[]? Content);
