using System.Runtime.CompilerServices;

namespace FlowGuard.Detection.Baseline;

/// <summary>
/// What the joined score knows of a conversation. No input is an address or a port. A library names those it uses.
/// </summary>
internal enum Input
{
    /// <summary>log R^W of the window, for the attacks' laws against those of clean traffic.</summary>
    LikelihoodRatio,

    /// <summary>The window's least 2nD over the network's laws, as a multiple of its threshold.</summary>
    Divergence,

    /// <summary>The same over the host's own earlier windows on the service, as far as one and a half.</summary>
    OwnDivergence,

    IsInternal,
    IsInbound,
    IsTcp,

    // From the conversation's totals.
    Connections,
    SpacedConnections,
    FurtherMinutes,
    Seconds,
    SteadyShare,
    RepeatedShare,
    BurstShare,
    UnansweredShare,
    AccompaniedShare,
    TotalSent,

    /// <summary>The mean distance of the window's gaps between bursts from their median, in doublings.</summary>
    GapSpread,

    // Means over the window, in doublings: against the replies, and against the service's own connections.
    SentOverReceived,
    SentOverService,
    PacketsOverService,

    /// <summary>Whether the peer outside, or else the contact, is new.</summary>
    IsNew,

    /// <inheritdoc cref="ServiceUse.NoveltyOfNetwork"/>
    NetworkNovelty,

    /// <summary>How many other clients the peer has on the service, up to a few.</summary>
    OtherClients,
    IsPeerAClient,
    IsServiceNewToHost,

    /// <summary>The share of the network's contacts that are on its service.</summary>
    ServiceShare,

    /// <summary>The client's new contacts an hour.</summary>
    ContactRate,
}

/// <summary>A value for each <see cref="Input"/>.</summary>
[InlineArray(Count)]
internal struct Inputs
{
    public const int Count = (int)Input.ContactRate + 1;

    private float _first;
}

internal static class InputAccess
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ref float At(this ref Inputs inputs, Input input) => ref inputs[(int)input];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static float Get(this in Inputs inputs, Input input) => inputs[(int)input];
}
